"""The scenarios as they change: saving them, undoing steps, and the solve or fit that is running.

The project files are the record. Each step is applied to what is there, so two tabs cannot undo
each other's work, and it is saved before the page hears of it.
"""

import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from llptl_oss.app.project.figures import Figures, figures_of
from llptl_oss.app.project.folder import Folder, stamp
from llptl_oss.app.project.recent import Recent
from llptl_oss.app.project.scenario import Scenario, read_scenario
from llptl_oss.app.project.scoring import Scored, Scorer, sites_of
from llptl_oss.app.work import tasks
from llptl_oss.app.work.worker import Worker
from llptl_oss.app.work.writer import Writer
from llptl_oss.cli.project import NAME
from llptl_oss.errors import InputError
from llptl_oss.model.result import Result

_MOST_STEPS = 200
"""That can be undone."""


@dataclass
class Trail:
    """What is known of a scenario for as long as the app runs."""

    past: list[tuple[str, Scenario]] = field(default_factory=list)
    future: list[tuple[str, Scenario]] = field(default_factory=list)
    """Each step in words, with the scenario that undoing or redoing it leads to."""
    step: str = ""
    before: Figures | None = None
    now: Figures | None = None
    """The last that could be worked out, before the last step and since."""
    failure: tuple[str, str] | None = None
    """The kind of job that has failed since that step, and why."""


@dataclass
class Job:
    kind: str
    scenario: str
    started: float = field(default_factory=time.monotonic)
    stage: str = ""
    is_stopping: bool = False
    future: "Future[Any]" = field(default_factory=Future)


class Workspace:
    def __init__(self, folder: Folder) -> None:
        self.folder, self.scorer, self.lock = folder, Scorer(folder), threading.RLock()
        self.trails: dict[str, Trail] = defaultdict(Trail)
        self.job: Job | None = None
        self._figures = Recent(4)
        self._read, self._revision, self._solver = Recent(200), 0, Worker()
        self._warming = self._solver.submit(tasks.warm_up, report=lambda _: None)
        self._warming.add_done_callback(lambda _: self.changed())
        self.writer = Writer(self._to_write, self.changed)
        for key, scenario in self.scenarios().items():
            saved, written = (stamp(folder.path / key / name)[:1] for name in (NAME, "plan.json"))
            if isinstance(scenario, Scenario) and scenario.is_ours and saved > written:
                self.writer.want(key)

    @property
    def is_warming_up(self) -> bool:
        return not self._warming.done()

    def close(self) -> None:
        self.job = None
        self._solver.close()
        self.writer.close()

    def changed(self) -> None:
        self._revision += 1

    def version(self) -> str:
        """Return a text that changes with anything that a page shows, even an edit on disk."""
        files = [path for path in self.folder.path.iterdir() if path.is_file()]
        return f"{self._revision}.{hash(tuple(map(stamp, [*files, *self.folder.projects()]))):x}"

    def scenarios(self) -> dict[str, Scenario | InputError]:
        """By the names of their folders. There is always one."""
        found: dict[str, Scenario | InputError] = {}
        with self.lock:
            for path in self.folder.projects():
                try:
                    if scenario := self._read.get(
                        (path, stamp(path)), partial(read_scenario, path)
                    ):
                        found[path.parent.name] = scenario
                except InputError as error:
                    found[path.parent.name] = error
            if not found:
                first = self.create(Scenario(Path(), "Base"))
                found[first.key] = first
        return found

    def scenario(self, key: str) -> Scenario:
        gone = InputError("That scenario has been renamed or deleted.")
        if isinstance(found := self.scenarios().get(key, gone), InputError):
            raise InputError(self.folder.local(str(found)))
        return found

    def scored(self, key: str) -> Scored:
        """Return its plan, which its project file then lists."""
        scenario = self.scenario(key)
        scored = self.scorer.scored(scenario)
        if scenario.is_ours and (shown := sites_of(scored.plan)) != scenario.shown:
            self.save(replace(scenario, shown=shown))
        self.trails[key].now = self._figures.get(scored.key, partial(figures_of, scored))
        return scored

    def outcome(self, key: str) -> tuple[Scored, Result | None, str | None]:
        """Also return its proof as the best of all plans, if it has one, and its --summary-by."""
        scored, scenario = self.scored(key), self.scenario(key)
        is_free = "changes" not in (scenario.proof or {})
        result = self.scorer.result(scenario, scored.plan) if is_free else None
        return scored, result, self.scorer.values(scenario).get("summary_by")

    def create(self, scenario: Scenario) -> Scenario:
        self.save(scenario := replace(scenario, path=self.folder.unused(scenario.name) / NAME))
        return scenario

    def save(self, scenario: Scenario) -> None:
        (scenario := replace(scenario, is_ours=True)).save()
        self._read.get((scenario.path, stamp(scenario.path)), lambda: scenario)
        self.writer.want(scenario.key)
        self.changed()

    def step(self, words: str, scenario: Scenario) -> None:
        """Save a change that can be undone."""
        trail, old = self.trails[scenario.key], self.scenario(scenario.key)
        self._move(words, scenario)
        trail.past, trail.future = [*trail.past, (words, old)][-_MOST_STEPS:], []

    def undo(self, key: str, *, is_redo: bool = False) -> None:
        trail, now = self.trails[key], self.scenario(key)
        source, target = (trail.future, trail.past) if is_redo else (trail.past, trail.future)
        if source:
            words, then = source[-1]
            self._move(
                words if is_redo else f"Undone: {words}",
                replace(then, path=now.path, name=now.name),
            )
            target.append((source.pop()[0], now))

    def start(
        self,
        job: Job,
        task: Callable[..., Any],
        arguments: tuple[Any, ...],
        take: Callable[[Job, Any], None],
    ) -> None:
        """Run a task for a scenario. Each of its reports, and its result, is given to `take`."""
        if self.job:
            name = self.scenario(self.job.scenario).name
            raise InputError(f'The solver is at work on "{name}". Stop it, or wait.')

        def heard(news: Callable[[], Any], *, is_last: bool) -> None:
            with self.lock:
                if self.job is not job:
                    return
                self.job = None  # or the steps that it makes would end it
                try:
                    if not job.future.cancelled() and (found := news()) is not None:
                        take(job, found)
                except (InputError, OSError, MemoryError) as error:
                    self.trails[job.scenario].failure = job.kind, self.folder.local(str(error))
                    self._solver.stop(job.future)
                else:
                    self.job = None if is_last else job
                self.changed()

        self.job, self.trails[job.scenario].failure = job, None
        job.future = self._solver.submit(
            task, *arguments, report=lambda news: heard(lambda: news, is_last=False)
        )
        job.future.add_done_callback(lambda future: heard(future.result, is_last=True))
        self.changed()

    def stop(self) -> None:
        """End the job, which keeps the best that it has."""
        if job := self.job:
            job.is_stopping = True
            self._solver.stop(job.future)
            self.changed()

    def abandon(self, key: str) -> None:
        """End a job on this scenario, and take no more from it."""
        if (job := self.job) and job.scenario == key:
            self.job = None
            self._solver.stop(job.future)

    def _move(self, words: str, scenario: Scenario) -> None:
        trail = self.trails[scenario.key]
        with suppress(InputError):
            self.scored(scenario.key)
        with suppress(InputError):  # a setting that cannot be used is kept too, to be mended
            scenario = replace(scenario, shown=sites_of(self.scorer.scored(scenario).plan))
        self.save(scenario)
        if self.job and self.job.kind == "plan":
            self.abandon(scenario.key)
        trail.step, trail.before, trail.failure = words, trail.now, None

    def _to_write(self, key: str) -> tuple[Any, ...] | None:
        with self.lock, suppress(InputError, OSError):
            if not (self.job and self.job.scenario == key and self.job.kind == "plan"):
                return self.scenario(key).path.parent, *self.outcome(key)
            self.writer.want(key)
        return None
