"""A strict stand-in for Logic 2's `saleae.analyzers`. It must also run on old Pythons."""

import importlib.util
import json
import re
import sys
import types


class GraphTimeDelta:
    """Cannot be scaled."""

    def __init__(self, second):
        self._seconds = second

    def __float__(self):
        return float(self._seconds)


class GraphTime:
    """A wall clock: no float(), and no arithmetic with floats."""

    def __init__(self, seconds):
        self._nanoseconds = 1_700_000_000 * 10**9 + round(seconds * 1e9)

    def __sub__(self, other):
        if not isinstance(other, GraphTime):
            raise TypeError("only time - time is offered here")
        return GraphTimeDelta((self._nanoseconds - other._nanoseconds) / 1e9)


class AnalyzerFrame:
    def __init__(self, type, start_time, end_time, data=None):
        assert isinstance(start_time, GraphTime) and isinstance(end_time, GraphTime)
        self.type, self.start_time, self.end_time, self.data = (
            type,
            start_time,
            end_time,
            data or {},
        )


class HighLevelAnalyzer:
    pass


class StringSetting:
    def __init__(self, *, label):
        self.choices = None


class ChoicesSetting(StringSetting):
    def __init__(self, choices, *, label):
        assert choices and all(isinstance(choice, str) for choice in choices)
        self.choices = list(choices)


def load(folder):
    """The analyzer classes of an extension, by label."""
    module = types.ModuleType("saleae.analyzers")
    for each in (AnalyzerFrame, HighLevelAnalyzer, StringSetting, ChoicesSetting):
        setattr(module, each.__name__, each)
    sys.modules.update({"saleae": types.ModuleType("saleae"), "saleae.analyzers": module})
    manifest = json.loads((folder / "extension.json").read_text())
    assert manifest["apiVersion"] == "1.0.0" and re.fullmatch(r"\d+\.\d+\.\d+", manifest["version"])
    assert manifest["name"] and manifest["author"] and manifest["description"]
    classes = {}
    for label, entry in manifest["extensions"].items():
        assert entry["type"] == "HighLevelAnalyzer"
        name, class_name = entry["entryPoint"].split(".")
        spec = importlib.util.spec_from_file_location(name, str(folder / (name + ".py")))
        loaded = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(loaded)
        classes[label] = getattr(loaded, class_name)
        assert issubclass(classes[label], HighLevelAnalyzer)
    return classes


def run(analyzer_class, frames, **values):
    """The frames that an analyzer returns, each held to Logic 2's rules."""
    analyzer = analyzer_class.__new__(analyzer_class)
    settings = {k: v for k, v in vars(analyzer_class).items() if isinstance(v, StringSetting)}
    assert set(values) <= set(settings)
    for name, setting in settings.items():
        value = values.get(name, setting.choices[0] if setting.choices else "")
        assert setting.choices is None or value in setting.choices
        setattr(analyzer, name, value)
    analyzer.__init__()
    results = []
    for frame in frames:
        returned = analyzer.decode(frame)
        for result in [returned] if isinstance(returned, AnalyzerFrame) else returned or []:
            assert float(result.end_time - result.start_time) > 0
            assert not results or float(result.start_time - results[-1].end_time) >= 0
            assert all(
                isinstance(value, (str, bytes, bool, int, float)) for value in result.data.values()
            )
            template = analyzer_class.result_types[result.type]["format"]
            assert set(re.findall(r"\{\{\{data\.(\w+)\}\}\}", template)) <= set(result.data)
            results.append(result)
    return results


def frame(kind, start, length=1e-6, **data):
    return AnalyzerFrame(kind, GraphTime(start), GraphTime(start + length), data)


def frames_of(transfers):
    """What the stock analyzers would give."""
    parts = []
    for t in transfers:
        if t.kind == "S":
            pairs = zip(t.data, t.miso or bytes(len(t.data)))  # noqa: B905
            parts += [("enable", {})] + [
                ("result", {"mosi": bytes([a]), "miso": bytes([b])}) for a, b in pairs
            ]
            parts.append(("disable", {}))
            continue
        parts += [
            ("start", {}),
            (
                "address",
                {"address": bytes([t.target]), "read": t.kind == "R", "ack": 0 not in t.refused},
            ),
        ]
        parts += [
            ("data", {"data": bytes([v]), "ack": n not in t.refused})
            for n, v in enumerate(t.data, 1)
        ]
        parts.append(("stop", {}))
    return [frame(kind, n * 1e-5, **data) for n, (kind, data) in enumerate(parts)]
