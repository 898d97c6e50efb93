namespace Pagetide.SystemTests.Jobs;

/// <summary>It has a boot of its own: what other tests leave behind breaks up the room for huge pages.</summary>
public sealed class MakeRoomTests() : NodeTest(new GuestOptions())
{
    [Fact]
    public void A_job_that_loads_its_input_and_then_allocates_finds_room_and_keeps_its_hot_file()
    {
        var hot = Shell.Read("/data/hot");
        Node.Check($"{Shell.Sparse("/data/input", 320)}; {Shell.Sparse("/data/hot", 24)}");
        var job = $"{Shell.Stream("/data/input")}; {hot}; {hot}; {hot}; {Shell.StartJob(240)}";

        AssertEvictionsCut(75, "Load, then allocate, --make-room", job, "--make-room");

        Assert.InRange(Node.CachedPercent("/data/hot"), 99, 100);
    }
}
