"""python -m applications.charls --wave-2011 DIR --wave-2013 DIR --out DIR"""

import sys
import tempfile
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import cipsdid_sl as cd
from cipsdid_sl import toolkit

from . import analysis, generator, page, published, readings, robustness, wording
from .arguments import parse
from .names import with_overrides
from .rules import Rules
from .sample import UNKNOWN_MARK, AnalysisSample, NobodyLeft, Unknown, from_analysis_file, select
from .source import SYNTHETIC_MARK
from .survey import Survey, read_survey


def _tell(text: str) -> None:
    print(text, file=sys.stderr)


def _read(arguments: Namespace, rules: Rules, folder: Path) -> tuple[Survey, Any]:
    """The survey and, if it is made here in `folder`, the synthetic sample that it hides."""
    names = with_overrides(arguments.name)
    waves, truth = {2011: arguments.wave_2011, 2013: arguments.wave_2013}, None
    if arguments.synthetic:
        truth = generator.write_raw_files(folder / "synthetic_raw")
        waves = {wave: folder / "synthetic_raw" / str(wave) for wave in waves}
    return read_survey(waves, names, arguments.county_table, rules.earliest_year), truth


def _write(
    out: Path, files: Mapping[str, Any], synthetic: bool, unknown: Unknown | None = None
) -> None:
    labels = {UNKNOWN_MARK: str(unknown)} if unknown else {}
    labels |= {SYNTHETIC_MARK: wording.SYNTHETIC} if synthetic else {}
    toolkit.write_folder(out, files, **labels)


def _describe(sample: AnalysisSample) -> list[str]:
    notes = [wording.sample_sentence(sample), *sample.notes]
    return [toolkit.format_table("Sample flow", sample.flow), wording.bullets("Notes", notes)]


def compare_readings(arguments: Namespace, rules: Rules) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        survey, _ = _read(arguments, rules, arguments.out or Path(scratch))
    survey.check(rules)
    transcript = wording.Transcript()
    title = wording.title(survey.synthetic, survey.has_proxies)
    transcript.say(title)
    try:
        transcript.say(*_describe(select(survey, rules)))
    except NobodyLeft as error:  # another reading may do better
        transcript.say(wording.bullets("Notes", [str(error), *survey.notes]))
    table = readings.compare_readings(survey, rules)
    transcript.say(*readings.describe(table, rules, title))
    if arguments.out:
        files = {"readings.csv": table, "readings.txt": str(transcript)}
        _write(arguments.out, files, survey.synthetic)
        _tell(f"All {len(table) - 1:,} readings are in {arguments.out / 'readings.csv'}.")
    else:
        _tell(f"To have all {len(table) - 1:,} readings in a file, give --out DIR.")


def _load(arguments: Namespace, rules: Rules) -> tuple[AnalysisSample, bool, Any]:
    """The sample, whether its county data are proxies, and its truth if that is known."""
    if not arguments.analysis_file:
        survey, truth = _read(arguments, rules, arguments.out)
        return select(survey, rules), survey.has_proxies, truth
    if arguments.analysis_file.resolve().parent == arguments.out.resolve():
        raise cd.InputError("--out could overwrite the analysis file. Name another folder.")
    return from_analysis_file(arguments.analysis_file, with_overrides(arguments.name)), False, None


def replicate(arguments: Namespace, rules: Rules) -> None:
    sample, proxies, truth = _load(arguments, rules)
    title = wording.title(sample.synthetic, proxies, sample.unknown)
    transcript = wording.Transcript()
    transcript.say(title, *_describe(sample))

    options: dict[str, Any] = {name: getattr(arguments, name) for name in wording.KEYWORDS}
    options.update(title=title, checkpoint=arguments.out / "fits")
    result = analysis.analyse(sample.frame, **options)
    beside = published.beside_published(sample, result)
    if sample.synthetic:
        beside = beside.rename(columns={"ours": "ours_synthetic"})
    transcript.say(
        str(result), toolkit.format_table(f"Beside the published values. {title}", beside)
    )
    if truth is not None:
        caption = "The true effects of this synthetic sample"
        transcript.say(toolkit.format_table(caption, analysis.beside_truth(result, truth)))

    def write(files: Mapping[str, Any], checks: robustness.Checks | None) -> None:
        report = page.render(sample, rules, result, beside, checks)
        files = {**files, "replication.html": report, "summary.txt": str(transcript)}
        _write(arguments.out, files, sample.synthetic, sample.unknown)

    tables = {
        "sample_flow.csv": sample.flow.assign(county_data="proxies" if proxies else "as given"),
        "published.csv": beside,
        "analysis_sample.csv": sample.frame,
    }
    write({**toolkit.result_files(result), **tables}, None)  # safe before the longer checks begin
    if arguments.robustness:
        if arguments.stacking is None and result.settings["stacking"]:
            _tell("The robustness checks take far longer than that. --stacking short is quicker.")
        options["stacking"] = arguments.stacking
        checks = robustness.run(sample, result, options, arguments.repeats, _tell)
        transcript.say(
            toolkit.format_table(f"How the finding holds up. {title}", checks.shown()),
            wording.bullets("Not supported", checks.doubts()),
            wording.bullets("About these analyses", checks.notes),
        )
        write({"robustness.csv": checks.table}, checks)
    _tell(f"Results are in {arguments.out}; start with replication.html.")


def main(argv: Sequence[str] | None = None) -> int:
    arguments, rules = parse(argv)

    def run() -> None:
        if arguments.out:
            toolkit.check_writable(arguments.out)
        (compare_readings if arguments.sample_only else replicate)(arguments, rules)

    return toolkit.guarded(run)


if __name__ == "__main__":
    sys.exit(main())
