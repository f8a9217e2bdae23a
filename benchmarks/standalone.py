"""Make asv's published site work without other hosts.

    python benchmarks/standalone.py .asv/html

asv's page loads its libraries from public hosts. This takes them from the npm registry instead,
puts them in the site, and points the page at them. Where that can't be done, it says why and
leaves the site as it was, which still works with the internet.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

VERSIONS = {
    "blueimp-md5": "2.19.0",
    "bootstrap": "3.1.1",
    "flot": "0.8.3",
    "flot-orderbars": "1.0.0",
    "jquery": "3.3.1",
    "stupid-table-plugin": "1.1.3",  # asv asks for 1.0.1, which npm lacks.
}
# The name of each file that the page asks for, and its place among the packages.
FILES = {
    "bootstrap.min.css": "bootstrap/dist/css/bootstrap.min.css",
    "bootstrap.min.js": "bootstrap/dist/js/bootstrap.min.js",
    "jquery-3.3.1.min.js": "jquery/dist/jquery.min.js",
    "jquery.flot.categories.min.js": "flot/jquery.flot.categories.js",
    "jquery.flot.min.js": "flot/jquery.flot.js",
    "jquery.flot.orderBars.js": "flot-orderbars/js/jquery.flot.orderBars.js",
    "jquery.flot.selection.min.js": "flot/jquery.flot.selection.js",
    "jquery.flot.time.min.js": "flot/jquery.flot.time.js",
    "md5.min.js": "blueimp-md5/js/md5.min.js",
    "stupidtable.min.js": "stupid-table-plugin/stupidtable.min.js",
}
FOLDER = "vendor"
REMOTE = re.compile(r'<(?:script|link)\b[^>]*"(https?://[^"]*/([^"/]+))"[^>]*>')
SECONDS = 180


class CannotVendor(Exception):
    pass


def install(folder):
    """Fetch the packages into `folder`, running none of their scripts, and say where they are."""
    npm = shutil.which("npm")
    if npm is None:
        raise CannotVendor("npm is not installed")
    options = ["--prefix", folder, "--ignore-scripts", "--no-audit", "--no-fund", "--no-save"]
    command = [npm, "install", *options, *map("@".join, VERSIONS.items())]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=SECONDS)
    except subprocess.TimeoutExpired:
        raise CannotVendor(f"npm did not finish in {SECONDS} s") from None
    if done.returncode:
        raise CannotVendor("npm failed: " + done.stderr.strip().partition("\n")[0])
    return Path(folder, "node_modules")


def local_tag(remote):
    """The hashes in asv's tags are those of other hosts' builds, so they go."""
    tag = remote[0].replace(remote[1], f"{FOLDER}/{FILES[remote[2]]}")
    return re.sub(r'\s(?:integrity|crossorigin)="[^"]*"', "", tag)


def vendor(page):
    html = page.read_text(encoding="utf-8")
    wanted = [name for _, name in REMOTE.findall(html)]
    if unknown := [name for name in wanted if name not in FILES]:
        raise CannotVendor(f"this asv loads {unknown[0]}, which {Path(__file__).name} doesn't know")
    if not wanted:
        return
    with TemporaryDirectory() as scratch:
        packages = install(scratch)
        for source in [*(packages / FILES[name] for name in wanted), *packages.glob("*/LICENSE*")]:
            target = page.parent / FOLDER / source.relative_to(packages)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
    page.write_text(REMOTE.sub(local_tag, html), encoding="utf-8")


def main(site=".asv/html"):
    page = Path(site, "index.html")
    if not page.is_file():
        return f"error: {site!r} holds no site; run asv publish first"
    try:
        vendor(page)
    except CannotVendor as reason:
        print(f"warning: {reason}, so the dashboard needs the internet", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
