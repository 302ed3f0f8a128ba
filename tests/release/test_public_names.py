import seiko_drake


def test_the_public_names_are_those_we_mean_to_keep():
    """A name may join this list. None may leave it."""
    names = """Box Command ContactScheduler ContactWrenchSensor DaqpSolver Desired Drive
    EffectorSettings InputError InverseDynamicsQp JointSettings Log MeshcatTeleop Outcome Phase
    Retargeter RetargetingProgram Robot Scenario ScriptedTeleop SeikoError SeikoRetargeter
    SeikoStack Settings Simulation Status add_robot load_log load_robot load_scenario save_scenario
    scenario_from_data simulate write_report
    OnboardStack StateEstimator OperatorPage PageTeleop
    UnitreeCommandSender UnitreeLink UnitreeStateReceiver"""
    assert seiko_drake.__all__ == sorted(names.split())
    for name in seiko_drake.__all__:
        assert getattr(seiko_drake, name).__doc__
