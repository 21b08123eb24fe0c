"""How much memory this process can still take."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_FILES = {  # by file system: the limit, the use, and the part of it that the kernel would give up
    "cgroup2": ("memory.max", "memory.current", "inactive_file"),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def free_memory() -> int:
    """Return the least that the machine, the process's limit and its control groups leave free."""
    import psutil

    free = [int(psutil.virtual_memory().available), *control_group_room(Path("/"))]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        allowed = process.rlimit(psutil.RLIMIT_AS)[0]
        if allowed != psutil.RLIM_INFINITY:
            free.append(allowed - process.memory_info().vms)
    return max(min(free), 0)


def control_group_room(root: Path) -> Iterator[int]:
    """Yield the bytes left under each limit: a Linux group is held to its ancestors' too."""
    for system, folder in _control_groups(root):
        limit, usage, reclaimable = _FILES[system]
        try:
            room = int((folder / limit).read_text()) - int((folder / usage).read_text())
        except (OSError, ValueError):  # no memory controller here, or the limit is "max"
            continue
        counts = (line.split() for line in _lines(folder / "memory.stat"))
        yield room + sum(int(count[1]) for count in counts if count[:1] == [reclaimable])


def _control_groups(root: Path) -> Iterator[tuple[str, Path]]:
    """Yield the folders of this process's groups, and of those above that a mount shows."""
    own = {}
    for line in _lines(root / "proc/self/cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, source = line.partition(" - ")
        if (system := source.partition(" ")[0]) in own:
            top, mount_point = mount.split()[3:5]
            group = own[system]
            inside = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
            for level in (inside, *inside.parents):
                yield system, root / mount_point.lstrip("/") / level


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:  # not Linux
        return []
