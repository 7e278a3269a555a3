"""The resolver is a stub, and only receivers on loopback are ever connected to."""

import ssl

import httpx
import pytest

from app.api.webhooks.addresses import permitted_addresses
from app.errors import Invalid
from app.operations.alerts import calling
from tests.api.calls import problem
from tests.operations.alerts.calls import log_of, subscribe, wear
from tests.operations.certificates import self_signed

URL = httpx.URL("https://hooks.test/")
PRIVATE_V4 = ["127.0.0.2", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.1.1", "100.64.0.1", "0.0.0.0", "224.0.0.1"]
PRIVATE_V6 = ["::1", "::", "fd00::1", "fe80::1", "fec0::1", "ff02::1"]
WRAPPED = ["::ffff:10.1.2.3", "::10.1.2.3", "64:ff9b::10.1.2.3", "2002:a01:203::"]


def call(url, allow=("127.0.0.1",)):
    return calling.call(url, "whsec_c2VjcmV0", "msg_1", "{}", allow)


def test_private_addresses_are_refused_however_they_are_written(names):
    for address in PRIVATE_V4 + PRIVATE_V6 + WRAPPED:
        names["hooks.test"] = [address]
        with pytest.raises(Invalid, match="CELLSPAN_WEBHOOK_ALLOW"):
            permitted_addresses(URL, ["10.9.0.0/16", "other.test", "test"])


@pytest.mark.parametrize(
    ("allow", "permitted"),
    [
        ([], ["11.0.0.1", "2a00::1"]),
        (["10.0.0.0/8"], ["10.1.2.3", "11.0.0.1", "2a00::1"]),
        (["10.1.2.4", "[fd00::1]"], ["11.0.0.1", "fd00::1", "2a00::1"]),
        (["Hooks.Test."], ["10.1.2.3", "11.0.0.1", "fd00::1", "2a00::1"]),
    ],
)
def test_only_public_and_listed_addresses_of_a_name_are_used(names, allow, permitted):
    names["hooks.test"] = ["10.1.2.3", "11.0.0.1", "fd00::1", "2a00::1"]
    assert list(map(str, permitted_addresses(URL, allow))) == permitted


def test_a_private_address_is_refused_at_creation(client, names):
    names["hooks.test"] = ["10.1.2.3"]
    assert "10.1.2.3" not in problem(client.post("/v1/webhooks", json={"url": str(URL)}), 422, "private_address")


def test_a_name_that_later_resolves_to_loopback_is_not_called(client, names, receiver, deliver):
    webhook = subscribe(client, receiver, url=f"http://hooks.test:{receiver.port}/")
    names["hooks.test"] = ["127.0.0.1"]
    wear(client, "a")
    deliver(webhook_allow=[])
    assert receiver.calls == []
    assert "CELLSPAN_WEBHOOK_ALLOW" in log_of(client, webhook)[0]["error"]


def test_the_checked_address_is_called_under_the_name_and_by_no_proxy(names, start_receiver, monkeypatch):
    receiver, proxy = start_receiver(), start_receiver()
    for variable in ("HTTP_PROXY", "http_proxy", "ALL_PROXY"):
        monkeypatch.setenv(variable, proxy.url)
    for variable in ("NO_PROXY", "no_proxy"):
        monkeypatch.delenv(variable, raising=False)
    names["hooks.test"] = ["127.0.0.1"]
    assert call(f"http://ops:pw@hooks.test:{receiver.port}/in?token=1") == (None, 200)
    [(path, headers, _)] = receiver.calls
    assert (path, headers["host"]) == ("/in?token=1", f"hooks.test:{receiver.port}")
    assert (headers["authorization"], proxy.calls) == ("Basic b3BzOnB3", [])


def test_a_redirect_is_a_failure(receiver):
    receiver.status = 307
    assert "Redirects are not followed" in call(receiver.url).error
    assert len(receiver.calls) == 1


def test_a_certificate_is_checked_against_the_name(names, start_receiver, tmp_path, monkeypatch):
    certificate, key = self_signed(tmp_path, "hooks.test")
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(certificate, key)
    receiver = start_receiver(server)
    names["hooks.test"] = names["other.test"] = ["127.0.0.1"]
    assert "CERTIFICATE_VERIFY_FAILED" in call(f"https://hooks.test:{receiver.port}/").error

    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setattr(calling, "_tls", calling._tls.__wrapped__)
    assert call(f"https://hooks.test:{receiver.port}/") == (None, 200)
    assert "mismatch" in call(f"https://other.test:{receiver.port}/").error


def test_each_kind_of_failure_is_named(receiver, monkeypatch):
    monkeypatch.setattr(calling, "CALL_SECONDS", 0.1)
    assert "'gone.test' was not found" in call("https://gone.test/").error
    receiver.answering.clear()
    assert "no answer in time" in call(receiver.url).error
