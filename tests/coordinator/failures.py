"""Chosen failures of real processes, and `twophase resolve`."""
import contextlib
import copy
import os
import re
import shutil
import signal

from cluster import SITE_PASSWORD, Case, Process, Twophase, insert, resolve, site_flags
from harness import PROGRAM, run, wait_until


class Relayed(Case):
    """The coordinator reaches each site through a relay."""
    flags = ("--trust",)

    def setUp(self):
        super().setUp()
        self.relays = {name: self.relay(site) for name, site in self.sites.items()}
        self.coordinator = self.coordinate(
            *self.flags, **{name: relay.url for name, relay in self.relays.items()})
        self.db = self.enterContext(self.coordinator.connect())

    def begin(self, work):
        self.db.rows("BEGIN;" + work)
        return self.db.settings["transaction_id"]

    def commit_until(self, text, action, *names):
        traps = [self.relays[name].trap(text, action) for name in names]
        self.db.send_query("COMMIT")
        for trap in traps:
            trap.wait()
        return traps

    def wait_for_prepared(self, *names):
        wait_until(lambda: tuple(self.prepared()) == names, f"just {names} have prepared")


class Coordinating(Relayed):
    def test_only_several_writers_prepare(self):
        traps = {name: relay.trap("PREPARE", "lose request") for name, relay in self.relays.items()}
        read = "SET site TO {}; SELECT * FROM t; DELETE FROM t WHERE k = 0;".format
        for work in (insert(1, "a"), read("a") + insert(2, "b"), read("b") + insert(3, "a"),
                     read("a") + read("b")):
            self.db.rows(f"BEGIN; {work} COMMIT")
        traps["a"].sprung.set()
        traps["b"].sprung.set()
        self.db.rows("BEGIN;" + read("c") + insert(4, "a", "b") + "COMMIT")
        self.assertFalse(traps["c"].sprung.is_set())
        self.assertEqual(self.keys(), {"a": [1, 3, 4], "b": [2, 4]})

    def test_a_reader_that_lost_its_locks_aborts_the_rest(self):
        self.begin("SELECT * FROM t;" + insert(1, "b"))
        self.commit_until("COMMIT", "lose request", "a")
        with self.fails("40000", 'site "a"'):
            self.db.result()
        self.assertEqual(self.keys(), {})

    def test_a_prepare_that_arrives_after_the_abort(self):
        for name in "ab":
            transaction = self.begin(insert(1, "a", "b"))
            trap, = self.commit_until("PREPARE", "hold and cut", name)
            with self.fails("40000", "rolled back"):
                self.db.result()
            self.assertEqual(self.coordinator.outcome(transaction), "aborted")
            trap.release()
            wait_until(lambda: re.search(f'"{name}".*rolled back 1', self.coordinator.log()),
                       "the sweep finds it")
        self.assertEqual(self.keys(), {})

    def test_a_lone_commit_without_an_answer(self):
        for name in "ab":
            self.begin(insert(1, name))
            self.commit_until("COMMIT", "lose answer", name)
            self.db.result()
            transaction = self.begin(insert(2, name))
            trap, = self.commit_until("COMMIT", "hold and cut", name)
            with self.fails("40000"):
                self.db.result()
            trap.release()
            self.assertEqual(self.coordinator.outcome(transaction), "aborted")
        self.assertEqual(self.keys(), {"a": [1], "b": [1]})

    def test_a_lone_commit_at_a_site_that_dies(self):
        transaction = self.begin(insert(1, "a"))
        trap, = self.commit_until("COMMIT", "hold", "a")
        self.a.kill()
        trap.released.set()
        with self.fails("08007", f"twophase_outcome('{transaction}')"):
            self.db.result()
        self.assertEqual(self.coordinator.outcome(transaction), "in doubt")
        self.a.start()
        self.assertEqual(self.coordinator.outcome(transaction), "aborted")

    def test_a_statement_outside_begin_without_an_answer(self):
        self.relays["a"].trap("INSERT INTO t ", "lose answer")
        with self.fails("08007", "may or may not"):
            self.db.rows("INSERT INTO t VALUES (1)")

    def test_restart_finishes_its_own_and_no_others(self):
        stranger = "twophase:0123456789abcdef-000000000000:01:3"
        for gid in stranger, "other":
            self.ask("b", f"BEGIN; PREPARE TRANSACTION '{gid}'")
            self.addCleanup(self.ask, "b", f"ROLLBACK PREPARED '{gid}'")
        decided = self.begin(insert(1, "a", "b"))
        self.commit_until("COMMIT PREPARED", "hold", "a", "b")
        self.db = self.enterContext(self.coordinator.connect())
        undecided = self.begin(insert(2, "b", "c"))
        self.commit_until("PREPARE TRANSACTION", "hold", "b")
        self.wait_for_prepared("a", "b", "c")
        self.coordinator.kill()
        self.relays["b"].traps[-1].release()
        self.coordinator.start()
        wait_until(lambda: self.prepared() == {"b": [stranger, "other"]}
                   or self.prepared() == {"b": ["other", stranger]}, "it has finished")
        self.assertEqual(self.keys(), {"a": [1], "b": [1]})
        self.assertEqual([self.coordinator.outcome(each) for each in (decided, undecided)],
                         ["committed", "aborted"])

    def test_a_site_that_dies_after_its_vote(self):
        self.db.rows("SET timezone = 'Asia/Tokyo'")
        self.begin(insert(1, "a", "b"))
        trap, = self.commit_until("COMMIT PREPARED", "hold", "a")
        self.a.kill()
        trap.released.set()
        self.assertRegex(self.db.replies(), r"^N\(01000\) C\(COMMIT\)")
        with self.fails("08001", 'site "a"'):
            self.db.rows(insert(2, "b", "a"))
        self.a.start()
        self.assertEqual(self.db.value("SET site TO a; SHOW timezone"), "Asia/Tokyo")
        self.wait_for_prepared()
        self.assertEqual(self.keys(), {"a": [1], "b": [1]})

    def test_a_prepared_transaction_that_locks_the_coordinators_tables(self):
        nobody = self.enterContext(contextlib.closing(Process()))
        for key, (name, work) in enumerate((("a", "SELECT * FROM twophase_sites"),
                                            ("a", "SELECT * FROM twophase_markers"),
                                            ("b", "LOCK TABLE twophase_sites, twophase_markers"))):
            self.db = self.enterContext(self.coordinator.connect())
            self.begin(insert(key, "c", name) + work)
            self.commit_until("COMMIT PREPARED", "hold", name)
            self.coordinator.kill()
            self.coordinator.urls[f"new{key}"] = nobody.url()  # so that `names` must change
            self.coordinator.start()
            self.wait_for_prepared()
        self.assertEqual(self.keys(), {"a": [0, 1], "b": [2], "c": [0, 1, 2]})

    def test_no_savepoint_hides_a_lost_site(self):
        self.begin(insert(1, "a", "b") + "SAVEPOINT s")
        self.relays["b"].trap("INSERT INTO t ", "lose request")
        with self.fails("08006", 'site "b"'):
            self.db.rows(insert(2, "b"))
        with self.fails("40000"):
            self.db.rows("ROLLBACK TO s")
        self.db.rows("COMMIT")
        self.assertEqual((self.db.tag, self.keys()), ("ROLLBACK", {}))

    def test_an_id_that_is_taken_at_a_site(self):
        gid = f"twophase:{self.begin(insert(1, 'a', 'b'))}:01:3"
        self.ask("b", f"BEGIN; PREPARE TRANSACTION '{gid}'")
        with self.fails("42710", 'site "b" could not prepare'):
            self.db.rows("COMMIT")
        self.wait_for_prepared()
        self.assertEqual(self.keys(), {})


class Resolving(Relayed):
    def strand(self, text, *names, sites="ab"):
        """Leaves the coordinator waiting for these sites, which have not had the message."""
        self.transaction = self.begin(insert(1, *sites))
        return self.commit_until(text, "hold", *names)

    def resolve(self, *flags, status=0, given="abc"):
        told = resolve({name: self.urls[name] for name in given}, *flags, status=status).stdout
        self.assertIn(self.transaction, told)
        return told

    def test_rule_1(self):
        self.strand("COMMIT PREPARED", "a")
        self.wait_for_prepared("a")
        self.coordinator.kill()
        self.assertIn("would commit, by rule 1: site b", self.resolve("--dry-run"))
        self.assertEqual(self.keys(), {"b": [1]})
        self.assertIn(": commit, by rule 1: site b", self.resolve())
        self.assertEqual(self.keys(), {"a": [1], "b": [1]})
        self.assertEqual(resolve(self.urls, status=0).stdout, "nothing is in doubt\n")

    def test_rules_3_and_2_while_the_coordinator_is_cut_off(self):
        trap, = self.strand("PREPARE", "b", sites="abc")
        self.wait_for_prepared("a", "c")
        self.assertIn("would abort, by rule 3: site b", self.resolve("--dry-run"))
        self.assertEqual(self.ask("b", "SELECT 1 FROM twophase_markers "
                                       f"WHERE id = '{self.transaction}'"), [])
        self.assertRegex(self.resolve(given="ab", status=1),
                         r"(?s)abort, by rule 3: site b.*site c: unreachable")
        self.assertIn("abort, by rule 2: site b", self.resolve())
        trap.release()
        with self.fails("40001", "promised"):
            self.db.result()
        self.assertEqual(self.keys(), {})

    def test_a_twophase_site_under_another_database_name(self):
        self.strand("COMMIT PREPARED", "a")
        self.wait_for_prepared("a")
        self.coordinator.kill()
        self.urls["a"] += "_otherwise"
        self.assertIn(": commit, by rule 1", self.resolve())
        self.assertEqual(self.keys(), {"a": [1], "b": [1]})

    def test_rule_3_at_a_twophase_site(self):
        trap, = self.strand("PREPARE", "a")
        self.wait_for_prepared("b")
        self.assertIn("abort, by rule 3: site a", self.resolve())
        trap.release()
        with self.fails("40001", "promised"):
            self.db.result()

    def test_rule_4(self):
        traps = self.strand("COMMIT PREPARED", "a", "b")
        self.assertRegex(self.resolve(status=1),
                         r"(?s)blocked, by rule 4.*site a: ready for [\d.]+ seconds.*"
                         r"exclusive on t \(k\)=\(1\).*site b: ready.*RowExclusiveLock on t\n"
                         r"0 decided, 1 must wait")
        self.urls["b"] = self.urls["c"]  # a database that would gladly promise
        self.assertRegex(self.resolve(status=1, given="ab"), r"(?s)rule 4.*site b: unreachable")
        for trap in traps:
            trap.release()
        self.db.result()
        self.assertEqual(self.keys(), {"a": [1], "b": [1]})

    def test_other_prepared_transactions_are_left_alone(self):
        self.ask("a", "BEGIN; PREPARE TRANSACTION 'mine\n'")
        self.assertIn(r'"mine\x0a" at site a: left alone', resolve(self.urls, status=0).stdout)
        self.ask("a", "ROLLBACK PREPARED 'mine\n'")


class Configuration(Case):
    def test_outcomes_expire(self):
        coordinator = self.coordinate("--keep-outcomes=0.1")
        with coordinator.connect() as db:
            db.rows("BEGIN;" + insert(1, "a", "b") + "COMMIT")
            question = f"SELECT twophase_outcome('{db.settings['transaction_id']}')"
            wait_until(lambda: db.value(question) != "committed", "it expires")
            self.assertEqual(db.value(question), "unknown")
        coordinator.stop()
        dump = run([PROGRAM, "dump", coordinator.directory, "coordinator"]).stdout
        self.assertIn(b"identity".hex(), dump)
        self.assertNotRegex(dump, f"\n ({b'commit '.hex()}|{b'block '.hex()})")

    def test_prepared_transactions_turned_off(self):
        self.addCleanup(self.b.stop)
        self.addCleanup(setattr, self.b, "flags", self.b.flags)
        self.b.stop()
        self.b.flags = (*self.b.flags, "--max_prepared_transactions=0")
        self.b.start()
        with self.coordinate().connect() as db:
            with self.fails("55000", 'site "b" could not prepare', "max_prepared_transactions"):
                db.rows(insert(1, "a", "b"))
            db.rows("SELECT * FROM t;" + insert(2, "b"))
        self.assertEqual(self.keys(), {"b": [2]})

    def test_a_protocol_that_cannot_prepare(self):
        site = Twophase(os.path.join(self.scratch, "d"), ("--protocol=occ", "--sync=off"))
        self.addCleanup(site.close)
        site.start().rows("CREATE TABLE t (k int PRIMARY KEY)")
        with self.coordinate(d=site.url()).connect() as db:
            with self.fails("0A000", 'site "d" could not prepare', "occ"):
                db.rows(insert(1, "a", "d"))
            db.rows("SELECT * FROM t;" + insert(2, "d"))
            db.rows("SELECT * FROM t;" + insert(3, "a", "b"))
        self.assertEqual((self.keys(), site.column("SELECT k FROM t")),
                         ({"a": [3], "b": [3]}, ["2"]))

    def test_a_transaction_that_changes_its_role(self):
        for text in ("CREATE ROLE clerk",
                     f"CREATE USER app PASSWORD '{SITE_PASSWORD}' IN ROLE clerk",
                     "CREATE DATABASE office OWNER app"):
            self.ask("b", text)
        url = self.urls["b"].replace("//ada:", "//app:").removesuffix("postgres") + "office"
        relay = self.relay(self.b)
        relayed = relay.url.replace("//ada:", "//app:").replace("/postgres?", "/office?")
        coordinator = self.coordinate(d=relayed)
        with coordinator.connect() as db:
            db.rows("SET site TO d; CREATE TABLE t (k int);"
                    "GRANT INSERT ON t, twophase_markers TO clerk")
            db.rows("BEGIN;" + insert(1, "a", "d") + "SELECT set_config('role', 'clerk', true)")
            self.assertRegex(db.send_query("COMMIT").replies(), r"^C\(COMMIT\)")
            self.assertEqual(db.rows("SELECT k, current_user FROM t"), [("1", "app")])
            db.rows("SELECT set_config('role', 'clerk', false)")
            db.rows("BEGIN;" + insert(2, "a", "d"))
            self.assertRegex(db.send_query("COMMIT").replies(), r"^C\(COMMIT\)")
            self.assertEqual(db.value("SELECT current_user"), "clerk")
        app = copy.copy(self.b)
        app.user, app.database = "app", "office"
        for key, finish in ((3, coordinator.start),
                            (4, lambda: resolve({"a": self.urls["a"], "d": url}, status=0))):
            with coordinator.connect() as db:
                db.rows("BEGIN;" + insert(key, "a", "d"))
                db.rows("SELECT set_config('role', 'clerk', true)")
                trap = relay.trap("COMMIT PREPARED", "hold")
                db.send_query("COMMIT")
                trap.wait()
                wait_until(lambda: list(self.prepared()) == ["b"], "only one is left")
                coordinator.kill()
            with self.fails("42501"):
                app.rows(f"COMMIT PREPARED '{self.prepared()['b'][0]}'")
            finish()
            wait_until(lambda: not self.prepared(), "it is ended")
        self.assertEqual(self.keys(), {"a": [1, 2, 3, 4]})

    def test_a_site_that_hangs_holds_up_no_other(self):
        coordinator = self.coordinate("--site-timeout=5")  # healthy sites must meet it too
        with coordinator.connect() as db, coordinator.connect() as other:
            db.rows("BEGIN;" + insert(1, "a", "b"))
            self.a.process.send_signal(signal.SIGSTOP)
            try:
                db.send_query("COMMIT")
                other.rows(insert(2, "b", "c"))
                with self.fails("40000", "did not answer in time"):
                    db.result()
            finally:
                self.a.process.send_signal(signal.SIGCONT)
            db.rows("SET lock_timeout = 0;" + insert(1, "a"))
        self.assertEqual(self.keys(), {"a": [1], "b": [2], "c": [2]})

    def test_sites_keep_their_identity(self):
        coordinator = self.coordinate()
        coordinator.rows(insert(1, "a", "b", "c"))
        coordinator.stop()
        coordinator.urls = {"c": self.urls["c"], "b": self.urls["a"]}
        coordinator.start()
        self.assertEqual(coordinator.column("SHOW site"), ["c"])
        with self.fails("08004", 'site "b" leads to', 'knows as site "a"'):
            coordinator.rows(insert(2, "c", "b"))
        with self.fails("42704"):
            coordinator.rows("SET site TO a")

    def test_a_site_that_comes_back_empty(self):
        site = Twophase(os.path.join(self.scratch, "d"))
        self.addCleanup(site.close)
        site.start().rows("CREATE TABLE t (k int PRIMARY KEY)")
        relay = self.relay(site)
        coordinator = self.coordinate("--trust", d=relay.url)
        with coordinator.connect() as db:
            db.rows("BEGIN;" + insert(1, "d"))
            transaction = db.settings["transaction_id"]
            trap = relay.trap("COMMIT", "hold")
            db.send_query("COMMIT")
            trap.wait()
            coordinator.kill()
            trap.release()
        self.assertEqual(site.column("SELECT k FROM t"), ["1"])
        site.kill()
        shutil.rmtree(site.directory)
        site.start().rows("CREATE TABLE t (k int PRIMARY KEY)")
        coordinator.start()
        self.assertEqual(coordinator.outcome(transaction), "in doubt")
        with self.fails("08004", 'site "d"', "--retire d:3"):
            coordinator.rows(insert(2, "d"))
        coordinator.stop()
        self.assertIn('"d:2"', run([*coordinator.command(), "--retire=d:2"], status=1).stderr)

        coordinator.flags += ("--retire=d:3",)
        for key in 2, 3:  # the flag can stay
            coordinator.stop()
            coordinator.start().rows(insert(key, "a", "d"))
            self.assertEqual(coordinator.outcome(transaction), "in doubt")
        self.assertEqual(site.column("SELECT k FROM t ORDER BY k"), ["2", "3"])

        for loss in ("UPDATE twophase_sites SET since = coordinator || '-00000000ffff'",
                     "DELETE FROM twophase_sites"):
            site.rows(loss)
            with self.fails("08004", "--retire d:4"):
                coordinator.rows(insert(4, "d"))

    def test_addresses_that_would_show_their_password(self):
        nobody = self.enterContext(contextlib.closing(Process()))
        place = f"{nobody.host}:{nobody.port}"
        pairs = f"hostaddr={nobody.host} port={nobody.port}"  # so that no name is looked up
        for address in (f"{pairs} user= password=s3cret", f"{pairs} sslmode= password=s3cret",
                        f"{pairs} host=h;password=s3cret", f"{pairs} dbname=d;Password=s3cret",
                        f"{pairs} host=h;pwd=s3cret", f"{pairs} host=me:s3cret@h",
                        f"{pairs} dbname=jdbc:postgresql://me:s3cret@h",
                        f"postgresql://{place}/db&password=s3cret",
                        f"postgresql://{place}?user=me&password=s3cret@{place}"):
            with self.subTest(address):
                told = run([PROGRAM, "resolve", f"--site=a={address}"], status=2).stderr
                self.assertIn("not a valid", told)
                self.assertNotIn("s3cret", told)
        for address in (f"{pairs} password=password=s3cret://", f"postgresql://me:s3cret?@{place}",
                        f"postgresql://{place}/db?user=me@here&password=p@s3cret"):
            with self.subTest(address):
                told = resolve({"a": address}, status=1).stderr
                self.assertIn("refused", told)
                self.assertNotIn("s3cret", told)

    def test_passwords_stay_secret(self):
        nobody = self.enterContext(contextlib.closing(Process()))
        wrong = self.urls["b"].replace("s3cret", "s3cret2")
        coordinator = self.coordinate(down=nobody.url(), wrong=wrong)
        told = ""
        with coordinator.connect() as db:
            db.rows(insert(1, "a", "b"))
            for name, cause in ("down", "refused"), ("wrong", "password authentication failed"):
                with self.fails("08001", f'site "{name}"', cause):
                    db.rows(insert(2, name))
                told += str(db.error)
        coordinator.password = SITE_PASSWORD
        with self.fails("28P01"):
            coordinator.connect()
        with open(f"/proc/{coordinator.process.pid}/cmdline") as file:
            told += file.read()
        coordinator.stop()
        for name in os.listdir(coordinator.directory):
            with contextlib.suppress(IsADirectoryError), \
                    open(os.path.join(coordinator.directory, name), errors="replace") as file:
                told += file.read()
        done = resolve(coordinator.urls, status=1)
        self.assertIn('site "down"', done.stderr)
        told += coordinator.log() + done.stdout + done.stderr
        place = f"{nobody.host}:{nobody.port}"
        for site in (f"a=postgres://u:s3cret%zz@{place}", f"a=postgres://u:s3cret/x@{place}",
                     f"a=postgres://u:x@s3cret@{place}", f"a=postgres://u:1/s3cret@{place}",
                     f"postgres://u:s3cret@{place}?a=b", "a=password=x s3cret", "a="):
            told += run([PROGRAM, "resolve", "--site", site], status=2).stderr
        told += run([PROGRAM, "coordinate", *site_flags(self.urls), f"d={wrong}"], status=2).stderr
        told += run([PROGRAM, "resolve", *site_flags(self.urls), f"d={wrong}"], status=2).stderr
        told += run([PROGRAM, "coordinate", self.scratch, f"d={wrong}"], status=2).stderr
        self.assertNotIn("s3cret", told)

    def test_wrong_calls(self):
        log = os.path.join(self.scratch, "log")
        sites = site_flags(self.urls)
        for flags, cause in (([], "--site NAME=URL"), ([*sites, sites[0]], "two sites"),
                             ([*sites, "--trust", "--host=*"], "loopback only")):
            self.assertIn(cause, run([PROGRAM, "coordinate", log, *flags], status=2).stderr)
        self.assertFalse(os.path.exists(log))
