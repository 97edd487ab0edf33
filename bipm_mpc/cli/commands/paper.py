"""bipm-mpc paper"""

import argparse

from bipm_mpc.cli.options.output import add_out_options, out_folder
from bipm_mpc.cli.options.paper import add_paper_lead, paper_setting
from bipm_mpc.cli.options.parameters import add_params_options
from bipm_mpc.cli.options.reading import add_lead_options
from bipm_mpc.cli.progress import progress_bar
from bipm_mpc.cli.terminal import print_blocks
from bipm_mpc.evaluation.page import write_page
from bipm_mpc.evaluation.report.run_page import parameter_tables, warning_blocks
from bipm_mpc.evaluation.storage.files import write_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paper_lead(parser)
    add_params_options(parser)
    add_out_options(parser)
    add_lead_options(parser)


def run(args: argparse.Namespace) -> int:
    scenario, params, remarks = paper_setting(args)
    with out_folder(args, keep=[args.lead] if args.lead else []) as out:
        print_blocks(remarks)
        # After the checks above, so that --help and a mistake do not wait for the solver to load.
        from bipm_mpc.evaluation.paper.experiments import run_experiments
        from bipm_mpc.evaluation.paper.tables import paper_blocks

        with progress_bar("Running the paper's experiments") as progress:
            findings = run_experiments(scenario, params, progress)
        blocks = paper_blocks(findings)
        content = {"lead": scenario.name, **findings.as_rows(), "params": params.flat()}
        write_json(out.path / "metrics.json", "paper", 1, content)
        page = [*warning_blocks(scenario.warnings), *remarks, *blocks, *parameter_tables(params)]
        write_page(
            out.path / "report.html", "The paper's experiments", page, subtitle=f"Behind {scenario.name}"
        )
    print_blocks(blocks)
    print(f"Report: {out.path / 'report.html'}")
    return 0
