import os

from app.store.archive import _located


def test_an_endpoint_with_credentials_needs_no_other_host(monkeypatch):
    """Only the address is worked out here; no client is made."""
    monkeypatch.setattr(os, "environ", {})
    url = "s3://id:secret@bucket/prefix?endpoint_override=127.0.0.1:9000"

    assert _located(url) == f"{url}&region=us-east-1"
    assert os.environ == {"AWS_EC2_METADATA_DISABLED": "true"}
