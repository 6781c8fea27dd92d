"""Continues a recipe that a crash, trip or abort cut short, in the same recording.

Nothing is saved for this purpose: the recording's own events and points say all. The recipe is
expanded again up to its last point (`position`), and the recorded commands give the settings that
were then in force (`restore`). The operator agrees to the `plan`. A new engine then adds a segment
to the recording (`launch`), and its `runner` purges, relights, restores and soaks first.
"""

from labrig.runs.resume.launch import ResumeLaunch
from labrig.runs.resume.plan import NothingToResume, Resumption, plan_resume, why_not_resume

__all__ = ["NothingToResume", "ResumeLaunch", "Resumption", "plan_resume", "why_not_resume"]
