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
  install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
    PATTERN "__pycache__" EXCLUDE PATTERN "msg" EXCLUDE PATTERN "*.so" EXCLUDE)
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)
  install(PROGRAMS scripts/controller scripts/plant scripts/recorder DESTINATION lib/${PROJECT_NAME})
  install(PROGRAMS scripts/bipm-mpc DESTINATION bin)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
