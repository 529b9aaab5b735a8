"""Beam's flags for a bucket, as the settings with which ``deltalake`` reads a table's log."""

from apache_beam.options.pipeline_options import AzureOptions, PipelineOptions, S3Options

from ..storage.stores import current_options

_S3 = {
    "aws_access_key_id": "aws_access_key_id",
    "aws_secret_access_key": "aws_secret_access_key",
    "aws_session_token": "aws_session_token",
    "endpoint_url": "aws_endpoint_url",
    "region_name": "aws_region",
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
        from apache_beam.io.aws.clients.client_options import get_client_kwargs

        client = get_client_kwargs(_options(), S3Options)
        settings = {name: client[key] for key, name in _S3.items() if client.get(key)}
        if client.get("verify") is False:
            settings["allow_invalid_certificates"] = "true"
    elif path.startswith("azfs://"):
        account, _, rest = path.removeprefix("azfs://").partition("/")
        flags = _options().view_as(AzureOptions).get_all_options()
        parts = (flags["azure_connection_string"] or "").split(";")
        flags |= {key: value for key, _, value in (part.partition("=") for part in parts)}
        settings = {name: flags[flag] for flag, name in _AZURE.items() if flags.get(flag)}
        path, settings["azure_storage_account_name"] = f"az://{rest}", account
    if any(value.startswith("http://") for value in settings.values()):
        settings["allow_http"] = "true"
    return path, settings


def _options() -> PipelineOptions:
    options = current_options() or {}
    return PipelineOptions.from_dictionary(options) if isinstance(options, dict) else options
