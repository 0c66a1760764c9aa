import re
import tomllib

import pytest

from creditflow.schemas.errors import SettingsError
from creditflow.schemas.settings import Settings, load_settings, parse_settings
from creditflow.schemas.settings.ecl import USUAL_POLICY
from creditflow.schemas.settings.template import commented_settings
from tests.commands import cli


def read(folder, content):
    (folder / "creditflow.toml").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return load_settings(folder)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("[curves]\nalpah = 0.1", "unknown setting [curves] alpah. Did you mean [curves] alpha?"),
        ("[curve]\nalpha = 0.1", "Did you mean [curves]?"),
        ('[curves]\nlanguage = "pt"', "Did you mean language?"),
        ("[curves]\nalpha = 5", "[curves] alpha = 5: Input should be less than 1"),
        ("[curves]\nalpha = nan", "[curves] alpha"),
        ("[curves]\nalpha = 0,05", "write decimals with a point"),
        ('language = "fr"', "'en' or 'pt'"),
        ('[states]\nwatch = ["1"]\ndefault = [1]', "code '1' is under both watch and default"),
        ('[engine]\nmemory_limit = "lots"', "[engine] memory_limit = 'lots'"),
    ],
)
def test_a_mistake_is_named(tmp_path, content, words):
    with pytest.raises(SettingsError, match=re.escape(words)):
        read(tmp_path, content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_file_reads_as_notepad_saves_it(tmp_path, encoding):
    assert read(tmp_path, 'title = "Crédito"\r\n'.encode(encoding)).title == "Crédito"


def test_the_defaults_shown_are_the_real_ones():
    uncommented = re.sub(r"(?m)^# (\w+ = .+)$", r"\1", commented_settings())
    shown = tomllib.loads(uncommented)
    assert shown["curves"]["window_months"] == 84
    assert parse_settings(shown).model_dump() == Settings().model_dump()


def test_init_keeps_a_settings_file(tmp_path):
    assert cli("init", "-w", tmp_path).code == 0
    assert (
        load_settings(tmp_path).model_dump() == parse_settings({"ecl": USUAL_POLICY}).model_dump()
    )
    read(tmp_path, "seed = 4")
    assert "Kept" in cli("init", "-w", tmp_path).out and load_settings(tmp_path).seed == 4
