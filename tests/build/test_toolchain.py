"""The variables that Yocto and Buildroot set. mk/cross.mk builds with real toolchains."""

import pytest


@pytest.mark.parametrize("way", ["environment", "command line"])
def test_the_callers_toolchain_is_used(make, script, tmp_path, way):
    pkg_config = script("their-pkg-config",
                        'case $1 in --cflags) echo -I/their/$2;; *) shift; echo -ltheir-$1;; esac')
    variables = {"CC": "their-cc --sysroot=/their", "AR": "their-ar", "CPPFLAGS": "-DTHEIRS",
                 "CFLAGS": "-Os -pipe", "LDFLAGS": "-Wl,-O1", "PKG_CONFIG": str(pkg_config),
                 "MQTT": "no"}
    if way == "environment":
        output = make("-n", f"BUILD={tmp_path}", env=variables)
    else:
        output = make("-n", f"BUILD={tmp_path}", *map("=".join, variables.items()))

    commands = [line for line in output.splitlines() if " -o " in line]
    compiles = [line for line in commands if " -c " in line]
    links = [line for line in commands if " -c " not in line]
    assert compiles and len(links) == 3
    for line in commands:
        assert line.startswith("their-cc --sysroot=/their ") and " -Os -pipe " in line
        assert "-O2" not in line and "-Werror" not in line and "/usr/" not in line
    for line in compiles:
        assert {"-DTHEIRS", "-I/their/libsystemd", "-D_GNU_SOURCE"} <= set(line.split())
    for line in links:
        assert " -Wl,-O1 " in line and " -ltheir-" in line
    assert " their-ar " in output and " ar " not in output
    assert "scdoc" not in output


@pytest.mark.parametrize("found, options, built", [
    (True, [], True), (True, ["MQTT=no"], False), (False, [], False), (False, ["MQTT=yes"], True)])
def test_the_bridge_is_optional(make, script, tmp_path, found, options, built):
    pkg_config = script("pkg-config", f'[ $1 != --exists ] || {str(found).lower()}')
    output = make("-n", "install", f"BUILD={tmp_path}", f"PKG_CONFIG={pkg_config}", *options)
    installed = f"{tmp_path}/canbatt-sim {tmp_path}/canbatt-mqtt"
    for name in "tools/mqtt/broker.c", installed, "canbatt-mqtt.service", "mqtt.env":
        assert (name in output) == built, name
