"""A server takes over a data folder that release 1.0 left behind."""
import shutil

from golden import pins, recipes, solids
from harness import Case

PINNED = pins.load(pins.JOB_PINS)
IDS = {pin["job"]["name"]: job_id for job_id, pin in PINNED.items()}


class OldFolder(Case):
    def take_over(self, workers):
        shutil.copytree(pins.DATA, self.folder / "quadpress-data")
        return self.serve("--workers", workers, "--keep-days", 0)

    def test_its_jobs_and_results_are_served(self):
        found = pins.served_jobs(self.take_over(0))
        self.assertEqual(list(found), list(PINNED))
        self.assertEqual({pin["job"]["state"] for pin in found.values()}, {"done", "failed", "cancelled", "queued"})
        self.assertEqual(pins.as_far_as_pinned(found, PINNED), PINNED)

    def test_its_waiting_job_is_done_with_its_options(self):
        server = self.take_over(1)
        report = self.assert_ends(server, IDS["waiting.obj"], "done", 1)["report"]
        self.assertAlmostEqual(report["error"]["tolerance"], 0.002)
        self.assertEqual([part["method"] for part in report["output"]["parts"]], ["patch"])

    def test_its_keys_hold_and_its_jobs_can_be_deleted(self):
        server, first = self.take_over(0), IDS["wedge.obj"]
        again = server.call("POST", "/v1/jobs?name=wedge.obj&tolerance=0.01&priority=3", recipes.obj(solids.wedge()),
                            {"Idempotency-Key": "first"})
        self.assertEqual((again.json["id"], again.headers["Idempotent-Replayed"]), (first, "true"))
        self.assertEqual(server.call("DELETE", f"/v1/jobs/{first}").status, 204)
        self.await_files(server, [path.name for folder in ("inputs", "results")
                                  for path in (pins.DATA / folder).iterdir() if not path.name.startswith(first)])
