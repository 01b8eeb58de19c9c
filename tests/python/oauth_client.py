"""The official client signs in and steps up. It prints each URL, and then what it has read."""

import asyncio
import json
import sys

import httpx2
from mcp import ClientSession
from mcp.client.oauth import BrowserAuth
from mcp.client.streamable_http import streamable_http_client


async def open_url(url):
    print("open", url, flush=True)


async def main(server, subject):
    async with (
        httpx2.AsyncClient(auth=BrowserAuth("Your Bank", open_url=open_url), timeout=60) as http,
        streamable_http_client(server, http_client=http) as streams,
        ClientSession(*streams[:2]) as session,
    ):
        await session.initialize()
        await session.call_tool("validate", {"id": "erc20-mcp", "instance": {}})
        result = await session.call_tool(
            "get_context", {"subject": subject, "scopes": ["read.vcp"]}
        )
        print("read", json.dumps(result.structured_content), flush=True)


asyncio.run(main(*sys.argv[1:]))
