<tlLogics>
    <tlLogic id="light" type="static" programID="0" offset="0">
        <phase duration="33" state="G"/>
        <phase duration="3" state="y"/>
        <phase duration="24" state="r"/>
    </tlLogic>
</tlLogics>
