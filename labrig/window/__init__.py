"""The operator's window, a client of the engine's process. Only this package imports Qt.

`main` holds the pages. Connecting makes a `RunView`, which starts an engine in a process of its own
and polls it through a `LiveRig` (`live`). The pages in `operate` and `plots` draw the updates that
come, and send commands back. The engine judges every command and keeps the rig safe, so nothing
here is needed for that. The pages in `analysis` work on files and need no engine. Long work runs in
`tasks` and no dialog is modal, so the polling and the emergency stop go on.
"""
