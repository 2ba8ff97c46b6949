from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.examples.building import EXAMPLES, build, copy_tree


@pytest.fixture(scope="session")
def builds(request, tmp_path_factory):
    """Those that the selected tests name, all at once, since they mostly wait for downloads."""
    tree = tmp_path_factory.mktemp("tree")
    copy_tree(tree)
    calls = [item.callspec for item in request.session.items if hasattr(item, "callspec")]
    wanted = {call.params.get("name") for call in calls if isinstance(call.params.get("name"), str)}
    with ThreadPoolExecutor(len(EXAMPLES)) as pool:
        return {name: pool.submit(build, EXAMPLES[name], tree) for name in wanted & set(EXAMPLES)}


@pytest.fixture
def folder(builds, name):
    """Where the example was built. A failed build fails only its own tests."""
    return builds[name].result()
