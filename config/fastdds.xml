<?xml version="1.0" encoding="UTF-8"?>
<!-- The nodes' Fast DDS profile, unless you name one of your own.

Fast DDS 3 asks each new peer for the types that it does not know. It takes the answers without a lock
(TypeLookupManager::notify_callbacks), so a node that joins can crash those that run. Ours use no such type. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="bipm_mpc" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>disabled</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
