"""Control groups are read from made-up file trees, laid out as the Linux kernel's are."""

import pytest

from llptl_heuristics.runtime import memory

V2 = "30 25 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"
V1 = "35 25 0:31 {} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
TREES = {
    "v2 container": (
        ("0::/\n", V2),
        {"memory.max": "1000", "memory.current": "700", "memory.stat": "anon 5\ninactive_file 50"},
        [350],
    ),
    "v2 nested, limited further up": (
        ("0::/jobs/7/step\n", V2),
        {
            "jobs/7/step/memory.max": "max",
            "jobs/7/step/memory.current": "10",
            "jobs/7/memory.max": "900",
            "jobs/7/memory.current": "100",
            "jobs/memory.max": "1000",
            "jobs/memory.current": "950",
        },
        [800, 50],
    ),
    "v1 container, which sees its own group as the top": (
        ("5:cpu:/other\n4:memory:/docker/abc\n", V1.format("/docker/abc")),
        {
            "memory/memory.limit_in_bytes": "500",
            "memory/memory.usage_in_bytes": "400",
            "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 30",
        },
        [130],
    ),
    "v1 nested, beside a v2 tree with no controller": (
        ("4:blkio,memory:/a/b\n0::/a/b\n", V2 + V1.format("/")),
        {"memory/a/memory.limit_in_bytes": "64", "memory/a/memory.usage_in_bytes": "4"},
        [60],
    ),
}


@pytest.mark.parametrize("name", TREES)
def test_each_limit_leaves_what_is_not_used_or_can_be_reclaimed(name, tmp_path):
    (groups, mounts), files, room = TREES[name]
    contents = {f"sys/fs/cgroup/{path}": text for path, text in files.items()}
    contents |= {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
    for path, text in contents.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)
    assert list(memory.control_group_room(tmp_path)) == room


def test_other_systems_have_no_control_groups(tmp_path):
    assert list(memory.control_group_room(tmp_path)) == []


@pytest.mark.parametrize(("room", "free"), [([9000, 1234], 1234), ([-5], 0)])
def test_the_tightest_limit_counts(monkeypatch, room, free):
    monkeypatch.setattr(memory, "control_group_room", lambda _: room)
    assert memory.free_memory() == free
