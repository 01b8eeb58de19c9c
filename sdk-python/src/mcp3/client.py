"""A gateway's routes, as methods."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self, cast

from . import expect
from .answers import Action, BuiltTransaction, Checked, Judged, Page, Status, Validation
from .connection import Connection, Query, encode, segment
from .resolve import CheckedSchema, resolve_schema
from .rule import Rule, as_json
from .spend import require_allowed


class Client:
    """Asks one gateway. A refusal raises `GatewayError`. Threads may share it.

    `gateway` is by default MCP3_GATEWAY, or else http://127.0.0.1:8787. `api_key` is an API key or
    a session's token; by default it is MCP3_API_KEY, for that default gateway only. `timeout` is
    the most seconds that a whole call may take. No call is repeated, and none follows a redirect.
    """

    def __init__(
        self, gateway: str | None = None, api_key: str | None = None, timeout: float = 40
    ) -> None:
        self._connection = Connection(gateway, api_key, timeout)

    def __repr__(self) -> str:
        return f"Client({self._connection.gateway!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the connections that are kept open between calls."""
        self._connection.close()

    def request(
        self, method: str, path: str, body: object = None, *, query: Query | None = None
    ) -> Any:
        """The JSON answer of any route. A `body` of text or bytes is sent as it is."""
        if isinstance(body, str):
            body = body.encode()
        content = body if body is None or isinstance(body, bytes) else encode(body)
        return self._connection.fetch_json(method, path, query, content)

    def get_context(
        self,
        subject: str,
        scopes: Sequence[str],
        *,
        audience: str | None = None,
        nonce: str | None = None,
        tokens: Sequence[str] | None = None,
        nfts: Sequence[str] | None = None,
        governors: Sequence[str] | None = None,
        discover: bool = False,
        chains: Literal["all"] | Sequence[int] | None = None,
    ) -> dict[str, Any]:
        """A signed MCO, which nobody has checked yet: see `require_context`.

        `subject` is an address, a DID or an ENS name. `tokens`, `nfts` and `governors` are further
        contracts to read, and `discover` searches for more; they go to the `unlisted_` fields.
        `chains` are read into the wallet's `other_chains`.
        """
        query: Query = {
            "subject": subject,
            "scopes": scopes,
            "audience": audience,
            "nonce": nonce,
            "tokens": tokens,
            "nfts": nfts,
            "governors": governors,
            "discover": discover or None,
            "chains": chains if isinstance(chains, str) else [str(it) for it in chains or []],
        }
        return cast(dict[str, Any], self.request("GET", "/v1/context", query=query))

    def get_check(
        self, subject: str, rule: Rule, *, audience: str | None = None, nonce: str | None = None
    ) -> Checked:
        """An answer that nobody has verified yet: pass its "mco" to `require_check`."""
        body = {"subject": subject, "rule": as_json(rule), "audience": audience, "nonce": nonce}
        given = {name: value for name, value in body.items() if value is not None}
        return cast(Checked, self.request("POST", "/v1/check", given))

    def search_schemas(
        self,
        query: str | None = None,
        *,
        tags: Sequence[str] | None = None,
        publisher: str | None = None,
        status: Status | None = None,
        limit: int | None = None,
        cursor: str | None = None,
    ) -> Page:
        """One page of "schemas". Its "next" is the `cursor` of the page after, or None."""
        search: Query = {
            "q": query,
            "tag": tags,
            "publisher": publisher,
            "status": status,
            "limit": limit,
            "cursor": cursor,
        }
        return cast(Page, self.request("GET", "/v1/schemas", query=search))

    def resolve_schema(
        self, id: str, *, publisher: str | None = None, sha256: str | None = None
    ) -> CheckedSchema:
        """A schema's record, with a "document" that matches the CID or SHA-256 in its URI.

        The URI and the rest of the record are the gateway's word: no registry is asked. With
        `publisher` or `sha256`, any other schema is refused; the digest is checked here too.
        """
        return resolve_schema(self._connection, id, _pin(publisher, sha256))

    def validate(
        self, id: str, instance: object, *, publisher: str | None = None, sha256: str | None = None
    ) -> Validation:
        """Whether `instance` fits a schema: read the answer's "valid". It needs an API key."""
        path = f"/v1/schemas/{segment(id)}/validate"
        return cast(
            Validation, self.request("POST", path, encode(instance), query=_pin(publisher, sha256))
        )

    def build_transaction(
        self,
        id: str,
        intent: Mapping[str, Any],
        sender: str | None = None,
        publisher: str | None = None,
        sha256: str | None = None,
    ) -> BuiltTransaction:
        """An unsigned transaction, with a "summary" and "warnings". It needs an API key.

        It does what the schema's publisher wrote, so name the `publisher` that you trust. With a
        `sender` it has a "simulation". Neither a warning nor a failed simulation raises.
        """
        expect.TEXT.check_if_given("sender", sender)
        path = f"/v1/schemas/{segment(id)}/transaction"
        query = {"from": sender, **_pin(publisher, sha256)}
        return cast(BuiltTransaction, self.request("POST", path, encode(intent), query=query))

    def require_spend(self, mandate_id: str, action: Action | Mapping[str, Any]) -> Judged:
        """The decision, if the owner's mandate allows `action`. Otherwise raises `SpendRefused`.

        An allowed action has been counted against the budget. Give it an "action_id", and it is
        allowed only once. Nothing here stops a key from signing something else.
        """
        expect.TEXT.check("mandate_id", mandate_id)
        body = {"mandate_id": mandate_id, "economic_action": action}
        return require_allowed(self.request("POST", "/economic/evaluate", body))


def _pin(publisher: str | None, sha256: str | None) -> dict[str, str | None]:
    expect.TEXT.check_if_given("publisher", publisher)
    expect.TEXT.check_if_given("sha256", sha256)
    return {"publisher": publisher, "sha256": sha256}
