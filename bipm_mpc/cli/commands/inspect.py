"""bipm-mpc inspect: how a table or bag is read."""

import argparse
import json
from typing import Any

from bipm_mpc.errors import UserError
from bipm_mpc.traces.flags import add_lead_options, read_options
from bipm_mpc.traces.lead import read_lead
from bipm_mpc.traces.reading import Account
from bipm_mpc.traces.trace import LeadTrace

FORMAT_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a table, a bag or a built-in cycle")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_lead_options(parser)


def run(args: argparse.Namespace) -> int:
    account = Account()
    try:
        trace = read_lead(args.file, read_options(args), account)
    except UserError:
        # The columns or topics are what the user needs in order to answer the error.
        if not args.json and account.facts.keys() & {"columns", "topics"}:
            print("\n".join(_fact_lines(account.facts)), flush=True)
        raise
    if args.json:
        print(json.dumps(_description(args.file, trace, account), indent=2))
    else:
        print("\n".join([*_fact_lines(account.facts), *_reading_lines(trace, account)]))
    return 0


def _description(file: str, trace: LeadTrace, account: Account) -> dict[str, Any]:
    figures = {
        "samples": len(trace.time),
        "duration_s": trace.duration,
        "max_speed_mps": float(trace.speed.max()),
    }
    if trace.follower_speed is not None:
        figures["max_follower_speed_mps"] = float(trace.follower_speed.max())
    for name, values in (("gap_m", trace.gap), ("grade", trace.grade)):
        if values is not None:
            figures |= {f"min_{name}": float(values.min()), f"max_{name}": float(values.max())}
    return {
        "format_version": FORMAT_VERSION,
        "file": file,
        **figures,
        **account.facts,
        "used": account.used,
        "units": account.units,
        "notes": account.notes,
        "warnings": account.warnings,
    }


def _line(label: str, text: object) -> str:
    # Names come from the user's file, and must not steer the terminal.
    shown = "".join(sign if sign.isprintable() else "?" for sign in str(text))
    return f"{label.replace('_', ' '):<16}{shown}"


def _fact_lines(facts: dict[str, Any]) -> list[str]:
    lines = [_line(name, value) for name, value in facts.items() if not isinstance(value, list)]
    columns = enumerate(facts.get("columns", []), 1)
    lines += [_line(f"column {number}", name) for number, name in columns if name]
    return lines + [
        _line("topic", f"{topic['name']} ({topic['type']}), {topic['messages']} messages")
        for topic in facts.get("topics", [])
    ]


def _reading_lines(trace: LeadTrace, account: Account) -> list[str]:
    top = trace.speed.max()
    return [
        "",
        *(_line(role, f"{source}, in {account.units[role]}") for role, source in account.used.items()),
        _line("samples", len(trace.time)),
        _line("duration", f"{trace.duration:.1f} s"),
        _line("top speed", f"{top:.2f} m/s ({3.6 * top:.1f} km/h)"),
        *(_line("note", note) for note in account.notes),
        *(_line("warning", warning) for warning in account.warnings),
    ]
