cmake_minimum_required(VERSION 3.20)
project(bipm_mpc)

option(MESSAGES_ONLY "Leave the Python code and shared files to setup.py" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

# The ROS wheels on PyPI name include folders of the machine that built them, which CMake refuses.
foreach(package builtin_interfaces geometry_msgs std_msgs)
  set(target ${package}::${package}__rosidl_generator_py)
  if(TARGET ${target})
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    set(existing "")
    foreach(folder IN LISTS folders)
      if(EXISTS "${folder}")
        list(APPEND existing "${folder}")
      endif()
    endforeach()
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${existing}")
  endif()
endforeach()

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES geometry_msgs std_msgs)

if(NOT MESSAGES_ONLY)
  # ament_python_install_package() cannot be used: the messages already make a Python package of this name.
  # The code goes over that package, less any messages that `pip install -e` built into the checkout.
  # Under --symlink-install a pattern matches files alone, so a folder is left out by its files too.
  set(no_caches PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)
  install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
    ${no_caches} PATTERN "msg" EXCLUDE PATTERN "msg/*" EXCLUDE PATTERN "*.so" EXCLUDE)
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} ${no_caches})
  install(PROGRAMS scripts/controller scripts/plant scripts/recorder scripts/watchdog DESTINATION lib/${PROJECT_NAME})
  install(PROGRAMS scripts/bipm-mpc DESTINATION bin)
endif()

if(BUILD_TESTING AND NOT MESSAGES_ONLY)
  # The tests that depend on the ROS installation. They run on the installed package, so the checkout stays off
  # the path: it may hold messages built for another ROS. pytest's plugins are not needed, and ROS's break newer pytests.
  foreach(path nodes/controller/test_topics nodes/simulation/test_drive nodes/test_launch config/test_in_rclpy)
    get_filename_component(name ${path} NAME)
    set(result "${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/${name}.xunit.xml")
    ament_add_test(${name}
      COMMAND "${Python3_EXECUTABLE}" -m pytest "${CMAKE_CURRENT_SOURCE_DIR}/test/${path}.py"
        -o pythonpath=test -p no:cacheprovider "--junit-xml=${result}"
      ENV PYTEST_DISABLE_PLUGIN_AUTOLOAD=1
      RESULT_FILE "${result}"
      TIMEOUT 900
      WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
