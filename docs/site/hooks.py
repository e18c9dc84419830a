"""Brings the files beside docs/ into the site, and turns formulas into MathML, which needs no script or network."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
PAGES_BESIDE_DOCS = {"README.md": "index.md", "CONTRIBUTING.md": "CONTRIBUTING.md", "CHANGELOG.md": "CHANGELOG.md"}
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
STYLE = ".rst-content table.docutils td { white-space: normal } math[display=block] { margin: 1em 0; font-size: 1.1em }"


def on_files(files, config):
    for source, target in PAGES_BESIDE_DOCS.items():
        text = re.sub(r'(\]\(|src=")docs/', r"\1", (ROOT / source).read_text(encoding="utf-8"))
        files.append(File.generated(config, target, content=text))
    for path in (*ROOT.glob("examples/*.*"), ROOT / "LICENSE", ROOT / "CITATION.cff"):
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    files.append(File.generated(config, "manual.css", content=STYLE))
    return files


def on_page_markdown(markdown, page, **_):
    """In the site, the files beside docs/ lie within it."""
    up = "../" * page.file.src_uri.count("/")
    return markdown.replace(f"]({up}../", f"]({up}")


def on_page_content(content, **_):
    def mathml(match):
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return FORMULA.sub(mathml, content)
