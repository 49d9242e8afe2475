"""The course of a batch: plan, drop what is stale, compute what is missing, and make the schemas equal."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from pathcost.batch import jobs, names
from pathcost.batch.calculations import Calculation
from pathcost.batch.dataset import Dataset, Record
from pathcost.batch.summary import Piece, Summary
from pathcost.version import __version__


class Run:
    def __init__(
        self,
        calculation: Calculation,
        studies: Mapping[str, Path],
        dataset: Dataset,
        workers: jobs.Workers,
        report: Callable[[str], None],
    ) -> None:
        self._calculation, self._studies, self._dataset = calculation, studies, dataset
        self._workers, self._report = workers, report
        self._failed: list[Piece] = []

    def complete(self) -> Summary:
        dataset = self._dataset
        planned, earlier = self._plan(), dataset.records
        fresh = {key for key in planned if key in earlier and earlier[key].fingerprint == planned[key].fingerprint}
        dataset.keep(fresh)
        studies = {name: str(path) for name, path in self._studies.items()}
        dataset.describe(complete=False, studies=studies)
        self._report(f"{len(planned) - len(fresh)} to do, {len(fresh)} up to date")
        self._compute({folder: record for folder, record in planned.items() if folder not in fresh})
        self._make_schemas_equal()
        order = {name: position for position, name in enumerate(studies)}
        failed = sorted(self._failed, key=lambda piece: (order[piece.study], piece.pathway or ""))
        failures = [{"study": piece.study, "pathway": piece.pathway, "error": str(piece.error)} for piece in failed]
        dataset.describe(complete=not failed, studies=studies, failed=failures)
        present = {
            folder: _piece(record, *dataset.records[folder].warnings)
            for folder, record in planned.items()
            if folder in dataset.records
        }
        return Summary(
            done=tuple(piece for folder, piece in present.items() if folder not in fresh),
            skipped=tuple(piece for folder, piece in present.items() if folder in fresh),
            failed=tuple(failed),
            removed=tuple(Piece(old.study, old.pathway) for folder, old in earlier.items() if folder not in planned),
        )

    def _plan(self) -> dict[str, Record]:
        """Every piece, by folder, with the warnings that reading its study gives."""
        work = {name: partial(jobs.plan, self._calculation, path) for name, path in self._studies.items()}
        outcomes = {}
        for count, (name, outcome) in enumerate(self._workers.run(work), 1):
            self._report(f"[{count}/{len(work)}] {name}: {'failed' if outcome.error else 'read'}")
            outcomes[name] = outcome
        planned = {}
        for name, study_folder in names.folders("study", self._studies).items():
            outcome = outcomes[name]
            if outcome.error:
                self._failed.append(Piece(name, None, outcome.warnings, outcome.error))
                continue
            convention, fingerprints = outcome.value
            for pathway, pathway_folder in names.folders("pathway", fingerprints).items():
                renamed = [
                    f'"{given}" cannot be the name of a folder, so the output calls it "{names.name_in(folder)}".'
                    for given, folder in ((name, study_folder), (pathway, pathway_folder))
                    if names.name_in(folder) != given
                ]
                folder, warnings = f"{study_folder}/{pathway_folder}", [*outcome.warnings, *renamed]
                planned[folder] = Record(name, pathway, folder, convention, fingerprints[pathway], warnings)
        return planned

    def _compute(self, missing: Mapping[str, Record]) -> None:
        staging = self._dataset.staging
        work = {
            folder: partial(
                jobs.compute, self._calculation, self._studies[due.study], due.pathway, staging, __version__
            )
            for folder, due in missing.items()
        }
        for count, (folder, outcome) in enumerate(self._workers.run(work), 1):
            record = missing[folder]
            if outcome.error:
                self._failed.append(_piece(record, *outcome.warnings, error=outcome.error))
            else:
                # The study's warnings are found anew in each batch; a piece's own must outlast a restart.
                own = [warning for warning in outcome.warnings if warning not in record.warnings]
                self._dataset.publish(replace(record, warnings=own), outcome.value)
            self._report(f"[{count}/{len(work)}] {_piece(record)}: {'failed' if outcome.error else 'done'}")

    def _make_schemas_equal(self) -> None:
        dataset = self._dataset
        misfits = dataset.misfits()
        if misfits:
            self._report(f"rewriting {len(misfits)} files with the columns of the others")
        work = {path: partial(jobs.rewrite, path, columns, dataset.staging) for path, (columns, _) in misfits.items()}
        errors: dict[str, Exception] = {}
        for path, outcome in self._workers.run(work):
            if outcome.error:
                errors |= dict.fromkeys(misfits[path][1], outcome.error)
            else:
                outcome.value.replace(path)
        self._failed += [_piece(dataset.records[folder], error=error) for folder, error in errors.items()]
        dataset.keep(set(dataset.records) - set(errors))


def _piece(record: Record, *warnings: str, error: Exception | None = None) -> Piece:
    return Piece(record.study, record.pathway, tuple(dict.fromkeys([*record.warnings, *warnings])), error)
