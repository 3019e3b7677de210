"""The warning of lost probability."""

import pickle

import qutip_sch as sch


def test_the_warning_pickles_by_its_public_name():
    assert b"qutip_sch._" not in pickle.dumps(sch.TruncationWarning("lost"))
    stored = pickle.loads(b"cqutip_sch\nTruncationWarning\n(Vlost\ntR.")
    assert (type(stored), stored.args) == (sch.TruncationWarning, ("lost",))
