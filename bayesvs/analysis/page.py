"""The report: an executed notebook without its code, as one page that needs no network."""

from html import escape
from typing import Any

from nbconvert.filters import markdown2html_mistune

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; color: #222; background: white;
       max-width: 50rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }}
h2 {{ margin-top: 2.2rem; border-bottom: 1px solid #ddd; }}
img {{ display: block; max-width: 100%; margin: 1rem 0; }}
.result {{ white-space: pre-wrap; padding: 0.5rem 0.8rem; background: #f1f6fa;
          border-left: 3px solid #0072b2; }}
.warning {{ background: #fdf3e4; border-color: #d55e00; }}
.table {{ overflow-x: auto; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 0.8rem 0; }}
th, td {{ padding: 0.2rem 0.8rem; text-align: right; border-bottom: 1px solid #ddd; }}
th:first-child, td:first-child {{ text-align: left; }}
tr.level td {{ border-bottom-color: #f0f0f0; color: #444; }}
h1 + .result {{ font-size: 1.1rem; }}
td {{ white-space: nowrap; }}
td:first-child {{ white-space: normal; }}
.anchor-link {{ display: none; }}
</style>
</head>
<body>
{body}
</body>
</html>
"""


def render(notebook: Any, title: str) -> str:
    """Return the prose and the outputs of all cells but those tagged "notebook-only"."""
    parts = []
    for cell in notebook.cells:
        if "notebook-only" in cell.metadata.get("tags", []):
            continue
        if cell.cell_type == "markdown":
            parts.append(markdown2html_mistune(cell.source))
        parts += [_output(output) for output in cell.get("outputs", [])]
    return _PAGE.format(title=escape(title), body="\n".join(filter(None, parts)))


def _output(output: Any) -> str:
    data = output.get("data", {})
    if output.get("name") == "stdout":
        kind = "result warning" if output.text.startswith("Warning:") else "result"
        return f'<p class="{kind}">{escape(output.text.strip())}</p>'
    if "image/png" in data:
        description = escape(output.metadata.get("alt", "A figure"))
        return f'<img alt="{description}" src="data:image/png;base64,{data["image/png"].strip()}">'
    return f'<div class="table">{data["text/html"]}</div>' if data.get("text/html") else ""
