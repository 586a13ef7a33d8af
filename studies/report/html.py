"""`report.html`: one file, with its styles and scripts inside, that opens offline."""

from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from studies.report import charts
from studies.report.blocks import Panels
from studies.report.legends import legend, shared_legend
from studies.report.sections import sections
from studies.report.view import View, asset_name
from studies.results import Results


def render(results: Results) -> str:
    parts, view = sections(results), View(results)
    assets = dict.fromkeys([*view.assets, *(row["asset"] for row in results.figures if "asset" in row)])
    environment = Environment(
        loader=PackageLoader("studies.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters |= {"legend": legend, "shared_legend": shared_legend}
    has_charts = any(isinstance(block, Panels) for section in parts for block in section.blocks)
    return environment.get_template("page.html").render(
        title=results.study["title"],
        sections=parts,
        place=lambda section: section.anchor + (f"-{results.routes.index(section.route) + 1}" if section.route else ""),
        warnings=len(results.warnings),
        colours={asset: charts.colour(k) for k, asset in enumerate(assets)},
        asset_name=asset_name,
        style=Markup((files("studies.report") / "page.css").read_text(encoding="utf-8")),
        plotly=Markup(_plotly()) if has_charts else "",
    )


def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())
