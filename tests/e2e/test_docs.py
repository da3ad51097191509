"""The manual's links and the paths that it names lead somewhere."""
import re
import unittest

from harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)}


class Manual(unittest.TestCase):
    def test_links_lead_to_files_and_headings_and_reach_every_page(self):
        reached = {PAGES[0]}
        for page in PAGES:
            for path, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", re.sub(r"`[^`]*`", "", prose(page))):
                target = (page.parent / path).resolve() if path else page
                self.assertTrue(target.exists(), f"{page.name}: {path}")
                self.assertTrue(not anchor or anchor in anchors(target), f"{page.name}: {path}#{anchor}")
                reached |= {target} - {page}
        self.assertEqual(set(PAGES) - reached, set())

    def test_paths_in_the_tree_exist(self):
        named = [(page.name, path) for page in PAGES
                 for path in re.findall(r"`((?:simd|core|proto|server|tests|deploy)/[\w./-]*)`", prose(page))]
        self.assertGreater(len(named), 20)
        self.assertEqual([each for each in named if not (ROOT / each[1]).exists()], [])
