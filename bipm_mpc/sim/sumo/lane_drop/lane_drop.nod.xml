<nodes>
    <node id="start" x="0" y="0"/>
    <node id="drop" x="600" y="0"/>
    <node id="sign" x="800" y="0"/>
    <node id="light" x="1200" y="0" type="traffic_light"/>
    <node id="end" x="1500" y="0"/>
</nodes>
