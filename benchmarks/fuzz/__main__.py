"""Runs one target under atheris. Further arguments go to libFuzzer, such as -max_total_time=600 or a crash's file."""

import sys
from pathlib import Path
from tempfile import gettempdir

import atheris

with atheris.instrument_imports(include=["app"]):
    from benchmarks.fuzz.targets import TARGETS

from benchmarks.fuzz.seeds import SEEDS, TOKENS

# An input of a few kilobytes that takes this long has hung.
HANG_SECONDS = 60


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
        sys.exit(f"Name one of: {', '.join(TARGETS)}.")
    name, rest = sys.argv[1], sys.argv[2:]
    folder = Path(gettempdir(), "cellspan-fuzz", name)
    corpus, tokens = folder / "corpus", folder / "tokens"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS[name]):
        (corpus / f"seed-{number}").write_bytes(seed)
    tokens.write_text("".join('"' + "".join(f"\\x{byte:02x}" for byte in token) + '"\n' for token in TOKENS))
    flags = [f"-artifact_prefix={folder}/", f"-dict={tokens}", f"-timeout={HANG_SECONDS}", "-print_final_stats=1"]
    inputs = [str(corpus)] if all(argument.startswith("-") for argument in rest) else []
    atheris.Setup([sys.argv[0], *flags, *rest, *inputs], TARGETS[name])
    atheris.Fuzz()


main()
