"""Requests to a gateway, each with a deadline and a size cap."""

import json
import os
import re
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from decimal import Decimal
from typing import Any, TypeAlias
from urllib.parse import quote

import httpx

from . import expect
from .errors import GatewayError, printable
from .exact_json import parse_plain

Query: TypeAlias = Mapping[str, str | int | bool | Sequence[str] | None]

_DEFAULT_GATEWAY = "http://127.0.0.1:8787"
_MAX_BYTES = 8 << 20
_URL = expect.matching(
    "a URL that starts with http:// or https://, with no password, query or fragment",
    r"(?i)https?://[^\s/?#@]+(/[^\s?#]*)?",
)
_KEY = expect.matching("printable ASCII with no spaces", "[!-~]*")
_PATH = expect.matching("a path that starts with /", r"/[!-~]*")
_SECONDS = expect.Kind(
    "a number of seconds above 0",
    lambda it: isinstance(it, int | float) and 0 < it <= threading.TIMEOUT_MAX,
)


def segment(text: str) -> str:
    """Text as one segment of a path."""
    return quote(text, safe="").replace(".", "%2E")


def _base(url: str) -> str:
    return url.strip().rstrip("/").removesuffix("/v1")


def _as_json(value: object) -> object:
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a {type(value).__name__} is not JSON")


def encode(body: object) -> bytes:
    """JSON, with each `Decimal` as the decimal string that the gateway reads exactly."""
    return json.dumps(body, allow_nan=False, separators=(",", ":"), default=_as_json).encode()


class Connection:
    """Which gateway to ask, and as whom. A default key never goes to another gateway."""

    def __init__(self, gateway: str | None, api_key: str | None, timeout: float) -> None:
        default = _base(os.environ.get("MCP3_GATEWAY") or _DEFAULT_GATEWAY)
        expect.TEXT.check_if_given("gateway", gateway)
        self.gateway = default if gateway is None else _base(gateway)
        _URL.check("gateway", self.gateway)
        _SECONDS.check("timeout", timeout)
        self.timeout = timeout

        if api_key is None and self.gateway == default:
            api_key = os.environ.get("MCP3_API_KEY")
        expect.STRING.check_if_given("api_key", api_key)
        self._api_key = (api_key or "").strip()
        # Otherwise the HTTP library would refuse it, and show it in the error.
        _KEY.check("api_key", self._api_key)

        # A small compressed answer could unpack to any size.
        headers = {"accept-encoding": "identity"}
        if self._api_key:
            headers["authorization"] = f"Bearer {self._api_key}"
        # A proxy from the environment would read the key in a request without TLS.
        has_tls = re.match("(?i)https:", self.gateway) is not None
        self._http = httpx.Client(headers=headers, follow_redirects=False, trust_env=has_tls)

    def close(self) -> None:
        self._http.close()

    def deadline(self) -> float:
        """When a call that starts now must end, on the monotonic clock."""
        return time.monotonic() + self.timeout

    def fetch(
        self,
        method: str,
        path: str,
        query: Query | None = None,
        body: bytes | None = None,
        deadline: float | None = None,
    ) -> bytes:
        _PATH.check("path", path)
        given = {name: value for name, value in (query or {}).items() if value is not None}
        deadline = self.deadline() if deadline is None else deadline
        try:
            request = self._http.build_request(
                method,
                httpx.URL(self.gateway + path).copy_merge_params(given),
                content=body,
                headers={} if body is None else {"content-type": "application/json"},
                timeout=self.timeout,
            )
            status, content = self._exchange_by(deadline, request)
        except (TimeoutError, httpx.TimeoutException):
            cause = f"no whole answer within {self.timeout:g} s"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            cause = self._fit_to_show(error)
        else:
            if 200 <= status < 300:
                return content
            raise self._refusal(status, content)
        # Raised out here, so that it does not keep the request and its key as its context.
        raise self._unreachable(cause)

    def fetch_json(
        self,
        method: str,
        path: str,
        query: Query | None = None,
        body: bytes | None = None,
        deadline: float | None = None,
    ) -> Any:
        content = self.fetch(method, path, query, body, deadline)
        try:
            return parse_plain(content)
        except ValueError:
            detail = f"the answer of {self.gateway} is not JSON"
            raise GatewayError(0, "not_a_gateway", detail) from None

    def _exchange_by(self, deadline: float, request: httpx.Request) -> tuple[int, bytes]:
        # httpx times each read alone, and no name lookup. So a thread waits in our place.
        outcome: Future[tuple[int, bytes]] = Future()

        def exchange() -> None:
            try:
                outcome.set_result(self._exchange(deadline, request))
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=exchange, name="mcp3-request", daemon=True).start()
        return outcome.result(deadline - time.monotonic())

    def _exchange(self, deadline: float, request: httpx.Request) -> tuple[int, bytes]:
        response = self._http.send(request, stream=True)
        try:
            content = bytearray()
            for chunk in response.iter_raw():
                content += chunk
                if len(content) > _MAX_BYTES:
                    raise self._unreachable("its answer is larger than 8 MiB")
                if time.monotonic() > deadline:
                    raise TimeoutError
            return response.status_code, bytes(content)
        finally:
            response.close()

    def _unreachable(self, cause: str) -> GatewayError:
        detail = f"cannot reach the gateway at {self.gateway}: {cause}"
        return GatewayError(0, "unreachable", detail)

    def _refusal(self, status: int, content: bytes) -> GatewayError:
        if 300 <= status < 400:
            return self._unreachable("it redirects, and no redirect is followed")
        try:
            answer = parse_plain(content)
        except ValueError:
            answer = None
        match answer:
            case {"code": str(code), "detail": str(detail)}:
                return GatewayError(status, self._fit_to_show(code), self._fit_to_show(detail))
        return GatewayError(status, "not_a_gateway", f"{self.gateway} answered HTTP {status}")

    def _fit_to_show(self, words: object) -> str:
        text = str(words)
        return printable(text.replace(self._api_key, "[api key]") if self._api_key else text)
