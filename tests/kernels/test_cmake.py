"""Each way into a CMake project gives `fetalbeat::kernels`, with its settings."""

import pytest

from fetalbeat.version import __version__
from tests.support.programs import CORTEX_M4, FOR_QEMU, PROGRAMS, QEMU, ROOT, run
from tests.support.tools import needs, needs_qemu

pytestmark = needs("cmake", "gcc")
LIBRARY = ROOT / "kernels_c"
SMALL = ["-DFB_MAX_ABDOMINAL=2", "-DFB_MAX_CHEST=0", "-DFB_WITH_CLASSIC=OFF"]
SMALL_PASSES = f"{__version__}, 2+0 leads, classic 0, passed\n"
# Stand-ins for the documented commands. They show that our files parse and pass their settings on.
KCONFIG = "set(CONFIG_FETALBEAT_MAX_ABDOMINAL 2)\nset(CONFIG_FETALBEAT_MAX_CHEST 0)\n"
ESP_IDF = f"""set(ESP_PLATFORM 1)
macro(idf_component_register)
  cmake_parse_arguments(given "" "" "SRC_DIRS;INCLUDE_DIRS" ${{ARGN}})
  aux_source_directory(${{given_SRC_DIRS}} sources)
  set(COMPONENT_LIB component)
  add_library(component ${{sources}})
  target_include_directories(component PUBLIC ${{given_INCLUDE_DIRS}})
endmacro()
add_subdirectory("{LIBRARY}" library)
add_library(fetalbeat::kernels ALIAS component)
"""
ZEPHYR = f"""set(CONFIG_FETALBEAT y)
add_library(zephyr_interface INTERFACE)
macro(zephyr_include_directories)
  target_include_directories(zephyr_interface INTERFACE ${{ARGN}})
endmacro()
macro(zephyr_compile_definitions)
  target_compile_definitions(zephyr_interface INTERFACE ${{ARGN}})
endmacro()
macro(zephyr_library_named name)
  add_library(${{name}} STATIC)
  target_link_libraries(${{name}} PUBLIC zephyr_interface)
endmacro()
macro(zephyr_library_sources)
  target_sources(fetalbeat PRIVATE ${{ARGN}})
endmacro()
add_subdirectory("{LIBRARY}/zephyr" library)
add_library(fetalbeat::kernels ALIAS fetalbeat)
"""


def built(folder, lines, *options):
    (folder / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.16)\nproject(user C)\n{lines}\n"
        f'add_executable(user "{PROGRAMS}/self_test_main.c")\n'
        "target_link_libraries(user PRIVATE fetalbeat::kernels)\n"
    )
    run(["cmake", "-S.", "-Bbuild", *options], folder)
    run(["cmake", "--build", "build"], folder)
    return folder / "build/user"


@pytest.mark.parametrize(
    "lines",
    [
        "set(FB_MAX_ABDOMINAL 2)\nset(FB_MAX_CHEST 0)\nset(FB_WITH_CLASSIC OFF)\n"
        f'add_subdirectory("{LIBRARY}" library)',
        KCONFIG + ESP_IDF,
        KCONFIG + ZEPHYR,
    ],
    ids=["plain", "as under ESP-IDF", "as under Zephyr"],
)
def test_a_subdirectory_takes_its_parents_settings(lines, tmp_path):
    assert run([built(tmp_path, lines)], tmp_path) == SMALL_PASSES


def test_fetch_content_has_the_default_settings(tmp_path):
    lines = f'include(FetchContent)\nFetchContent_Declare(fetalbeat SOURCE_DIR "{ROOT}")\n'
    program = built(tmp_path, lines + "FetchContent_MakeAvailable(fetalbeat)")
    assert run([program], tmp_path) == f"{__version__}, 5+3 leads, classic 1, passed\n"


def test_an_installed_package_can_move_and_keeps_its_settings(tmp_path):
    run(["cmake", "-S", LIBRARY, "-Blibrary", *SMALL], tmp_path)
    run(["cmake", "--build", "library"], tmp_path)
    run(["cmake", "--install", "library", "--prefix", tmp_path / "first"], tmp_path)
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    lines = f"find_package(fetalbeat {__version__} REQUIRED)"
    assert run([built(tmp_path, lines, f"-DCMAKE_PREFIX_PATH={moved}")], tmp_path) == SMALL_PASSES


@needs_qemu
def test_a_cross_build_for_the_cortex_m4_passes_and_holds_no_classic_chain(tmp_path):
    program = built(
        tmp_path,
        f'add_subdirectory("{LIBRARY}" library)',
        *("-DCMAKE_SYSTEM_NAME=Generic", "-DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY"),
        *(f"-DCMAKE_C_COMPILER={CORTEX_M4[0]}", f"-DCMAKE_C_FLAGS={' '.join(CORTEX_M4[1:])}"),
        *(f"-DCMAKE_EXE_LINKER_FLAGS={' '.join(FOR_QEMU)}", "-DCMAKE_BUILD_TYPE=MinSizeRel"),
        *(*SMALL, "-DFB_WITH_UTERUS=OFF"),
    )
    assert run([*QEMU, "-kernel", program], tmp_path) == SMALL_PASSES
    symbols = run(["arm-none-eabi-nm", program], tmp_path)
    assert not any(f"fb_{part}" in symbols for part in ("pan_tompkins", "adaptive", "uterus"))
