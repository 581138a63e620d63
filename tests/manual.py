"""Running the code blocks of a page of the manual, and comparing what they print with what it shows."""

import os
import re
import subprocess
import sys
import sysconfig
from decimal import Decimal

FENCE = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
# These blocks build the project or time it. `.ci/run` runs the make commands that lead to this test.
IN_A_CLONE = "in a clone"
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def run(arguments, folder):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PATH": path, "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def as_python(language, title, code):
    if title == IN_A_CLONE or language == "text":
        return ""
    if title:
        return f"__import__('pathlib').Path({title!r}).write_text({code!r}, encoding='utf-8')"
    if language == "sh":
        return f"__import__('subprocess').run(['sh', '-ec', {code!r}], check=True)"
    assert language == "python", f"a block of {language} would go unchecked"
    return code


def script_of(page):
    """One script that does what all the blocks in the text of a page do."""
    return "\n".join(as_python(*block) for block in FENCE.findall(page))


def run_script(script, folder):
    (folder / "page.py").write_text(script, encoding="utf-8")
    return run(["-c", "exec(open('page.py', encoding='utf-8').read())"], folder)


def not_printed(page, output):
    """The lines of a page's blocks of `text` with the title "output" that are not in `output`."""
    shown = "".join(text for *kind, text in FENCE.findall(page) if kind == ["text", "output"])
    lines = [line for line in shown.splitlines() if line.strip() not in ("", "...")]
    return [line for line in lines if not is_printed(line, output)]


def is_printed(line, output):
    """Whether `output` has this line, apart from spacing and one unit in the last digit of each number."""
    words, numbers = split_numbers(line)
    for printed in output.splitlines():
        other_words, others = split_numbers(printed)
        if words == other_words and all(map(is_near, numbers, others)):
            return True
    return False


def split_numbers(line):
    pieces = NUMBER.split(line)
    return [piece.split() for piece in pieces[::2]], pieces[1::2]


def is_near(shown, printed):
    last_digit = Decimal(1).scaleb(Decimal(shown).as_tuple().exponent) if "." in shown else 0
    return abs(Decimal(shown) - Decimal(printed)) <= last_digit
