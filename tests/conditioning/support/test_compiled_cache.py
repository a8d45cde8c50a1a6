import importlib.util
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from conditioning.support.compiled_cache import Entries

HEAD = "from conditioning.support.compiled import compiled\n"
CALLEE = HEAD + "@compiled\ndef inner(x):\n    return {} * x\n"
CALLER = HEAD + "from callee import inner\n@compiled\ndef outer(x):\n    return inner(x) + 1\n"


def test_processors_that_save_at_once_each_get_their_own_code(tmp_path):
    keys = [("float64", ("x86_64", f"processor {number}")) for number in range(8)]
    together = Barrier(len(keys))

    def save(key):
        together.wait()
        Entries(tmp_path, "step", "stamp").save(key, f"code for {key}")

    with ThreadPoolExecutor(len(keys)) as pool:
        list(pool.map(save, keys))
    entries = Entries(tmp_path, "step", "stamp")
    assert [entries.load(key) for key in keys] == [f"code for {key}" for key in keys]
    assert entries.load(("float64", ("x86_64", "another"))) is None


def test_a_damaged_entry_or_a_missing_folder_only_costs_a_compilation(tmp_path):
    entries = Entries(tmp_path, "step", "stamp")
    entries.save("key", "code")
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes().replace(b"code", b"coda"))
    assert entries.load("key") is None
    nowhere = Entries(tmp_path / "absent", "step", "stamp")
    nowhere.save("key", "code")
    assert nowhere.load("key") is None


def test_a_cached_caller_follows_a_change_in_its_callee(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def outer(factor):
        for name, text in (("callee", CALLEE.format(factor)), ("caller", CALLER)):
            (path := tmp_path / f"{name}.py").write_text(text)
            specification = importlib.util.spec_from_file_location(name, path)
            module = importlib.util.module_from_spec(specification)
            monkeypatch.setitem(sys.modules, name, module)
            specification.loader.exec_module(module)
        return module.outer(10), len(module.outer.stats.cache_hits)

    assert [outer(2), outer(2), outer(3)] == [(21, 0), (21, 1), (31, 0)]
