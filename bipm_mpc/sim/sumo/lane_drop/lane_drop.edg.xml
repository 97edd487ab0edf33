<edges>
    <edge id="two_lanes" from="start" to="drop" numLanes="2" speed="22.22"/>
    <edge id="one_lane" from="drop" to="sign" numLanes="1" speed="22.22"/>
    <edge id="town" from="sign" to="light" numLanes="1" speed="13.89"/>
    <edge id="beyond" from="light" to="end" numLanes="1" speed="13.89"/>
</edges>
