"""Noting which of the package's names a program uses, as it runs."""

import inspect

import cipsdid_sl as cd

RESULTS = (cd.Result, cd.Comparison, cd.EventStudy)


class Watched:
    """Stands for a value of the package. It adds (name, keyword or None) pairs to `used`."""

    def __init__(self, value, name, used):
        self._value, self._name, self._used = value, name, used

    def __getattr__(self, member):
        name = f"{self._name}.{member}"
        self._used.add((name, None))
        return self._watch(getattr(self._value, member), name)

    def __call__(self, *arguments, **keywords):
        self._used.update((self._name, keyword) for keyword in keywords)
        return self._watch(self._value(*_plain(arguments), **_plain(keywords)), f"{self._name}()")

    def __instancecheck__(self, other):
        return isinstance(_plain(other), self._value)

    def _watch(self, value, name):
        for kind in RESULTS:
            if isinstance(value, kind):
                return Watched(value, kind.__name__, self._used)
        if inspect.isclass(value) and issubclass(value, Exception):
            return value  # `except` takes only the real class
        is_ours = type(value).__module__.startswith(cd.__name__)
        if is_ours or callable(value) or inspect.ismodule(value):
            return Watched(value, name, self._used)
        return value


def _plain(value):
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    if type(value) is dict:
        return {key: _plain(each) for key, each in value.items()}
    return value._value if isinstance(value, Watched) else value


def watched_command(cipsdid, used):
    """The same for a function that runs the command with some words."""

    def run(command, *words):
        flags = [word for word in words if str(word).startswith("--")]
        used.update((f"cipsdid {command}", flag) for flag in (None, *flags))
        return cipsdid(command, *words)

    return run
