<?xml version="1.0" encoding="UTF-8"?>

<!-- generated on 2026-12-25T09:57:51.845699+00:00 by Eclipse SUMO netconvert 1.28.0
<netconvertConfiguration xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/netconvertConfiguration.xsd">

    <input>
        <node-files value="lane_drop.nod.xml"/>
        <edge-files value="lane_drop.edg.xml"/>
        <tllogic-files value="lane_drop.tll.xml"/>
    </input>

    <output>
        <output-file value="lane_drop.net.xml"/>
    </output>

</netconvertConfiguration>
-->

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="0.00,0.00" convBoundary="0.00,0.00,1500.00,0.00" origBoundary="0.00,0.00,1500.00,0.00" projParameter="!"/>

    <edge id=":drop_0" function="internal">
        <lane id=":drop_0_0" index="0" speed="22.22" length="8.00" shape="596.00,-1.60 604.00,-1.60"/>
    </edge>
    <edge id=":light_0" function="internal">
        <lane id=":light_0_0" index="0" speed="13.89" length="0.10" shape="1200.00,-1.60 1200.00,-1.60"/>
    </edge>
    <edge id=":sign_0" function="internal">
        <lane id=":sign_0_0" index="0" speed="18.05" length="0.10" shape="800.00,-1.60 800.00,-1.60"/>
    </edge>

    <edge id="beyond" from="light" to="end" priority="-1">
        <lane id="beyond_0" index="0" speed="13.89" length="300.00" shape="1200.00,-1.60 1500.00,-1.60"/>
    </edge>
    <edge id="one_lane" from="drop" to="sign" priority="-1">
        <lane id="one_lane_0" index="0" speed="22.22" length="196.00" shape="604.00,-1.60 800.00,-1.60"/>
    </edge>
    <edge id="town" from="sign" to="light" priority="-1">
        <lane id="town_0" index="0" speed="13.89" length="400.00" shape="800.00,-1.60 1200.00,-1.60"/>
    </edge>
    <edge id="two_lanes" from="start" to="drop" priority="-1">
        <lane id="two_lanes_0" index="0" speed="22.22" length="596.00" shape="0.00,-4.80 596.00,-4.80"/>
        <lane id="two_lanes_1" index="1" speed="22.22" length="596.00" shape="0.00,-1.60 596.00,-1.60"/>
    </edge>

    <tlLogic id="light" type="static" programID="0" offset="0">
        <phase duration="33" state="G"/>
        <phase duration="3"  state="y"/>
        <phase duration="24" state="r"/>
    </tlLogic>

    <junction id="drop" type="priority" x="600.00" y="0.00" incLanes="two_lanes_0 two_lanes_1" intLanes=":drop_0_0" shape="604.00,0.00 604.00,-3.20 600.97,-4.03 599.03,-5.57 597.79,-6.16 596.00,-6.40 596.00,0.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="end" type="dead_end" x="1500.00" y="0.00" incLanes="beyond_0" intLanes="" shape="1500.00,-3.20 1500.00,0.00"/>
    <junction id="light" type="traffic_light" x="1200.00" y="0.00" incLanes="town_0" intLanes=":light_0_0" shape="1200.00,0.00 1200.00,-3.20 1200.00,0.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="sign" type="priority" x="800.00" y="0.00" incLanes="one_lane_0" intLanes=":sign_0_0" shape="800.00,0.00 800.00,-3.20 800.00,0.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="start" type="dead_end" x="0.00" y="0.00" incLanes="" intLanes="" shape="0.00,0.00 0.00,-6.40"/>

    <connection from="one_lane" to="town" fromLane="0" toLane="0" via=":sign_0_0" dir="s" state="M"/>
    <connection from="town" to="beyond" fromLane="0" toLane="0" via=":light_0_0" tl="light" linkIndex="0" dir="s" state="O"/>
    <connection from="two_lanes" to="one_lane" fromLane="1" toLane="0" via=":drop_0_0" dir="s" state="M"/>

    <connection from=":drop_0" to="one_lane" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":light_0" to="beyond" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":sign_0" to="town" fromLane="0" toLane="0" dir="s" state="M"/>

</net>
