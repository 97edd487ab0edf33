rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 3900000000
  files:
  - duration:
      nanoseconds: 3900000000
    message_count: 208
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 0
  message_count: 208
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 0
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 40
    topic_metadata:
      name: /ego/state
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 0\n  durability: 1\n  history:
        3\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: bipm_mpc/msg/EgoState
      type_description_hash: 
        RIHS01_6c255eaa88e3c5a6123a970ef5d95b08c21d5df1b79dd69acb13a29d5bff0518
  - message_count: 40
    topic_metadata:
      name: /lead/state
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 0\n  durability: 1\n  history:
        3\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: bipm_mpc/msg/LeadState
      type_description_hash: 
        RIHS01_221289434328ea530fa65c13fb52f6af254dfe07de9062c24f79eb103b6bd742
  - message_count: 8
    topic_metadata:
      name: /route
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 0\n  durability: 1\n  history:
        3\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: bipm_mpc/msg/Route
      type_description_hash: 
        RIHS01_50dcdc77d947600a6e92e7ca92ac144ff43a91a326112071549aaf2e2672979a
  - message_count: 40
    topic_metadata:
      name: /command/force
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 0\n  durability: 1\n  history:
        3\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: bipm_mpc/msg/ForceCommand
      type_description_hash: 
        RIHS01_2601426b2e41c5b0ae77880d7b4afb5ec5399abe029604b51ad62e7438eef0ad
  - message_count: 40
    topic_metadata:
      name: /controller/status
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 0\n  durability: 1\n  history:
        3\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: bipm_mpc/msg/ControllerStatus
      type_description_hash: 
        RIHS01_97a3de648c0e5805f673b4f083a99b0840cd4dd96cd394e8b32278db06362c0f
  - message_count: 40
    topic_metadata:
      name: /controller/detail
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 0\n  durability: 1\n  history:
        3\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: bipm_mpc/msg/ControllerDetail
      type_description_hash: 
        RIHS01_b848549e92ccad49e79e9744b3faed152fad862670979d1c265f8b93a1d2ae5d
  version: 8
