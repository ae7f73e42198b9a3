"""What embedding R does to a Python process. Each test has a fresh one."""

import subprocess
import sys
from textwrap import dedent

import pytest

SET_UP = """
import gc, os, signal, sys, threading
import numpy as np
from cait_rbridge import plugin

X = np.arange(512.0).reshape(-1, 1)

def halves(rows, x, column):
    sizes = np.arange(1, len(x))
    return sizes * (len(x) - sizes)

def fit(evaluate=len, depth=3):
    return plugin.grow(X, evaluate, halves, min_bucket=1, min_split=2, max_depth=depth)
"""


@pytest.fixture
def run(tmp_path):
    def run(code):
        done = subprocess.run(
            [sys.executable, "-c", SET_UP + dedent(code) + "\nprint('finished')"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert (done.returncode, done.stdout, done.stderr) == (0, "finished\n", "")

    return run


def test_r_starts_on_first_need_and_from_any_thread(run):
    run("""
        assert "rpy2.rinterface" not in sys.modules
        signal.signal(signal.SIGINT, signal.default_int_handler)
        trees = []
        def work():
            trees.append(fit())
            plugin.draw(trees[-1], "tree.png")
        for _ in range(2):
            thread = threading.Thread(target=work)
            thread.start()
            thread.join()
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            trees.append(fit())
        assert len(trees) == 3 and trees[0] == trees[1] == trees[2]
        assert len(trees[0].leaves) == 8
    """)


def test_ctrl_c_arrives_from_a_callback_and_from_compiled_code(run):
    run("""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        expected = fit()

        def interrupted(work):
            try:
                work()
            except KeyboardInterrupt:
                return True

        assert interrupted(lambda: fit(lambda rows: signal.raise_signal(signal.SIGINT)))
        assert fit() == expected

        # R itself sends the signal from C, at the start and at the end of rpart().
        from rpy2 import rinterface as ri
        for when in ("tracer", "exit"):
            ri.evalr(f'''invisible(capture.output(suppressMessages(trace(
                "rpart", {when} = quote(tools::pskill(Sys.getpid(), tools::SIGINT)),
                where = asNamespace("rpart"), print = FALSE))))''')
            assert interrupted(fit)
            ri.evalr('suppressMessages(untrace("rpart", where = asNamespace("rpart")))')
            assert fit() == expected

        # And from outside, wherever a run of fits happens to be.
        for delay in np.linspace(0.002, 0.05, 15):
            def fits():
                threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
                for _ in range(500):
                    fit(depth=9)
            assert interrupted(fits)
            assert fit() == expected
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    """)


@pytest.mark.parametrize("seeded", [True, False])
def test_the_users_r_and_random_states_stay_as_they_were(seeded, run):
    run(f"""
        import pickle, random
        from rpy2 import robjects as ro
        from rpy2.robjects import numpy2ri, pandas2ri

        if {seeded}:
            ro.r('RNGkind("Wichmann-Hill"); set.seed(5)')
        ro.r('''
            options(OutDec = ",", scipen = -5, digits = 3, na.action = "na.fail", warn = 2)
            pdf(NULL); pdf(NULL); pdf(NULL); dev.set(3)
            row <- v1 <- x0 <- data <- 7
            rpart <- lapply <- paste0 <- plot <- text <- saveRDS <- list2DF <- is.na <-
              model.frame <- plot.rpart <- function(...) stop("shadowed")
        ''')
        look = ro.r('''function() list(
            as.list(globalenv(), all.names = TRUE, sorted = TRUE), options(), search(), RNGkind(),
            dev.list(), dev.cur(), par(), getwd(), Sys.getlocale())''')
        before = look()
        states = pickle.dumps((random.getstate(), np.random.get_state()))
        with (ro.default_converter + numpy2ri.converter + pandas2ri.converter).context():
            converter = ro.conversion.get_conversion()
            tree = fit()
            plugin.save_rds(tree, "tree.rds")
            plugin.draw(tree, "tree.png")
            live = plugin.to_rpart(tree)
            assert ro.conversion.get_conversion() is converter
        assert tree.leaves == tuple(range(8, 16))
        assert ro.r["identical"](before, look())[0]
        assert states == pickle.dumps((random.getstate(), np.random.get_state()))
        assert list(ro.r["predict"](live, ro.r("data.frame(x0 = 3)"))) == [64]
    """)


def test_tens_of_thousands_of_callbacks_neither_crash_nor_leak(run):
    run("""
        expected = fit(depth=9)
        assert len(expected.nodes) == 1023
        from rpy2 import rinterface as ri

        def usage(fits):
            for _ in range(fits):
                assert fit(depth=9) == expected
                gc.collect()
                cells = np.array(ri.baseenv["gc"]())[:, 0]
            return np.array([sys.getrefcount(None), sys.getallocatedblocks(), *cells])

        gc.freeze()
        before = usage(3)
        growth = usage(20) - before
        # A leak of one reference, object or R cell a callback would show as 20,460.
        assert (abs(growth) < 1000).all(), growth
    """)


def test_the_c_locale_spoils_neither_names_nor_paths(run, monkeypatch, tmp_path):
    monkeypatch.setenv("LC_ALL", "C")
    run(r"""
        tree = plugin.Tree(fit().nodes, (plugin.Column("\xe2ge"),))
        os.mkdir("\xe9")
        plugin.save_rds(tree, "\xe9/tree.rds")
        plugin.draw(tree, "\xe9/tree.pdf")
    """)
    assert sorted(path.name for path in (tmp_path / "é").iterdir()) == ["tree.pdf", "tree.rds"]
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    code = "library(rpart); cat(predict(readRDS('tree.rds'), data.frame(âge = 3)))"
    assert subprocess.check_output(["Rscript", "-e", code], cwd=tmp_path / "é") == b"64"
