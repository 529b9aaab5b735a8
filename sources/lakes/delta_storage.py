"""Beam's flags for a bucket, as the settings with which ``deltalake`` reads a table's log."""

from typing import Any

from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import AzureOptions, S3Options

_S3 = {
    "s3_access_key_id": "aws_access_key_id",
    "s3_secret_access_key": "aws_secret_access_key",
    "s3_session_token": "aws_session_token",
    "s3_endpoint_url": "aws_endpoint_url",
    "s3_region_name": "aws_region",
}
_AZURE = {
    "AccountKey": "azure_storage_account_key",
    "SharedAccessSignature": "azure_storage_sas_key",
    "BlobEndpoint": "azure_storage_endpoint",
    "blob_service_endpoint": "azure_storage_endpoint",
    "azure_managed_identity_client_id": "azure_client_id",
}


def storage_of(path: str) -> tuple[str, dict[str, str]]:
    """What the library calls a folder, and its settings. It finds others in the environment."""
    settings: dict[str, str] = {}
    if path.startswith("s3://"):
        flags = _flags(S3Options, *_S3, "s3_verify")
        settings = {name: flags[flag] for flag, name in _S3.items() if flags[flag]}
        if flags["s3_verify"] is False:
            settings["allow_invalid_certificates"] = "true"
    elif path.startswith("azfs://"):
        account, _, rest = path.removeprefix("azfs://").partition("/")
        flags = _flags(AzureOptions, *_AZURE, "azure_connection_string")
        parts = (flags["azure_connection_string"] or "").split(";")
        flags |= {key: value for key, _, value in (part.partition("=") for part in parts)}
        settings = {name: flags[flag] for flag, name in _AZURE.items() if flags[flag]}
        path, settings["azure_storage_account_name"] = f"az://{rest}", account
    if any(value.startswith("http://") for value in settings.values()):
        settings["allow_http"] = "true"
    return path, settings


def _flags(view: type, *names: str) -> dict[str, Any]:
    options = FileSystems._pipeline_options or {}
    if not isinstance(options, dict):
        options = options.view_as(view).get_all_options(current_only=True)
    return {name: options.get(name) for name in names}
