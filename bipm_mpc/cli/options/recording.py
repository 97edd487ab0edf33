"""The options that say where a bag has a car's signals."""

import argparse
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from bipm_mpc.cli.options.reading import add_bag_options
from bipm_mpc.errors import UserError, errors_naming
from bipm_mpc.messages.sources import SIGNALS, TopicOptions, flag
from bipm_mpc.traces.bags.bag import open_bag
from bipm_mpc.traces.bags.files import is_bag
from bipm_mpc.traces.bags.recording import Recording
from bipm_mpc.traces.options import RecordingOptions
from bipm_mpc.traces.reading import Account
from bipm_mpc.user_files import user_path

_PARTS = ("topic", "field", "unit")


def add_recording_options(parser: argparse.ArgumentParser, signals: tuple[str, ...], also: str = "") -> None:
    parser.add_argument("bag", metavar="BAG", help=f"a rosbag2 folder, or an .mcap, .db3 or .bag file{also}")
    group = parser.add_argument_group(
        "reading the bag", "Our own topics are found by type. Map others; a FIELD is like twist.linear.x."
    )
    group.add_argument("--namespace", default="", metavar="NAME", help="whose topics, of several cars'")
    group.add_argument("--ignore-status", action="store_true", help="leave out the controller's statuses")
    add_bag_options(group)
    for name in ("speed", *signals):
        signal = SIGNALS[name]
        group.add_argument(flag(name, "topic"), metavar="TOPIC", help=signal.meaning)
        group.add_argument(flag(name, "field"), metavar="FIELD")
        group.add_argument(flag(name, "unit"), metavar="UNIT", help=signal.quantity.choices)


@contextmanager
def recording_from(args: argparse.Namespace, inputs: Mapping[str, Any] | None = None) -> Iterator[Recording]:
    """The open bag. Its warnings are logged once it closes."""
    given = {
        name: TopicOptions(*(getattr(args, f"{name}_{part}", None) for part in _PARTS)) for name in SIGNALS
    }
    signals = {name: options for name, options in given.items() if options != TopicOptions()}
    options = RecordingOptions(signals, args.namespace, args.stamps, args.ignore_status, inputs or {})
    path, account = user_path(args.bag), Account()
    with ExitStack() as stack:
        stack.callback(account.log_warnings, args.bag)
        with errors_naming(args.bag):
            if not is_bag(path):
                raise UserError("this is not a bag; a table can only be a LEAD, as for bipm-mpc simulate")
            bag = stack.enter_context(open_bag(path, account.warnings, args.msg_path))
        yield Recording(bag, options, account)
