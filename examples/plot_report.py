"""Photograph the report's page: python examples/plot_report.py [output.png].

It needs Chromium on PATH, and playwright to drive it.
"""

import shutil
import sys
from importlib.resources import files

from playwright.sync_api import sync_playwright

from sktime_mar import market_report

browser = shutil.which("chromium") or sys.exit("Install Chromium, and put it on PATH.")
prices = files("sktime_mar.datasets") / "house_prices.csv"
report = market_report(prices, "2006Q4", drop=0.2, years=5, title="US house prices")
with sync_playwright() as driver:
    page = driver.chromium.launch(executable_path=browser).new_page()
    page.set_viewport_size({"width": 1280, "height": 1600})
    page.set_content(report.to_html())
    row = page.locator("#series tbody tr").nth(5).bounding_box()
    top = {"x": 0, "y": 0, "width": 1280, "height": row["y"] + row["height"]}
    page.screenshot(path=sys.argv[1] if len(sys.argv) > 1 else "report.png", clip=top)
