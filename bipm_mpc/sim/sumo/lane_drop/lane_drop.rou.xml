<routes>
    <!-- SUMO's ACC and IDM take this type's time gap, which is our default. -->
    <vType id="ours" length="4.5" tau="1.58" speedFactor="1" speedDev="0"/>
    <vType id="human" length="4.5"/>
    <route id="through" edges="two_lanes one_lane town beyond"/>
    <flow id="ours" type="ours" route="through" begin="0" end="180" period="15" departLane="random" departSpeed="desired"/>
    <flow id="human" type="human" route="through" begin="0" end="180" period="exp(0.11)" departLane="random" departSpeed="desired"/>
</routes>
