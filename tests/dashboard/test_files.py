"""What is served, with no browser."""

import hashlib
import re

import pytest

from app.dashboard.routes import STATIC


@pytest.fixture
def keyless(client):
    del client.headers["Authorization"]
    return client


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_a_page_and_its_files_need_no_key_and_have_a_strict_policy(keyless, path):
    page = keyless.get(path)
    policy = page.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    links = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert len(links) > 3
    assert [link for link in links if ":" in link or keyless.get(f"/{link}").status_code != 200] == []


def test_an_unchanged_file_is_not_sent_again(keyless):
    first = keyless.get("/static/main.js")
    assert first.headers["content-type"].startswith("text/javascript")
    assert keyless.get("/static/main.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 304


@pytest.mark.parametrize("name", ["nothing.js", "..%2Froutes.py", "vendor/__init__.py", "index.html"])
def test_only_the_listed_files_are_served(keyless, name):
    assert keyless.get(f"/static/{name}").status_code == 404


def test_the_pages_are_not_in_the_openapi_document(keyless):
    paths = keyless.get("/openapi.json").json()["paths"]
    assert [path for path in paths if path in ("/", "/docs") or path.startswith("/static")] == []


def test_no_script_turns_a_string_into_markup():
    """Not every browser enforces the policy's Trusted Types."""
    sinks = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser")
    scripts = list(STATIC.rglob("*.js"))
    assert scripts
    assert [path.name for path in scripts if sinks.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("uplot.js", "2d27e8ad3d228164525ce213f9dc716f39b4e3aee0cc773fb3491c96cf4921a2"),
        ("uplot.css", "df630c6a8d6f8eeaff264b50f73ce5b114f646ffd9a0bb74f049b0a00135fa04"),
    ],
)
def test_uplot_is_byte_for_byte_the_release_that_its_author_published(keyless, name, digest):
    """The digests are those of `dist/` in `npm pack uplot@1.6.31`."""
    assert hashlib.sha256(keyless.get(f"/static/vendor/{name}").content).hexdigest() == digest
