namespace Pagetide.SystemTests.Guests;

/// <summary>Every other test in a guest trusts these.</summary>
[Trait(Part.Name, Part.OneGuest)]
public sealed class GuestTests
{
    [Fact]
    public void A_guest_is_the_machine_asked_for_and_reports_failures_and_hangs()
    {
        using var guest = Guest.Boot(new GuestOptions { Kernel = new("6.1"), NumaNodes = 2, DisksMiB = [8, 16] });

        Assert.StartsWith("6.1.", guest.Check("uname -r"));
        Assert.Equal("0-1", guest.Check("cat /sys/devices/system/node/has_memory"));
        Assert.Equal("lo", guest.Check("ls /sys/class/net"));
        Assert.Equal($"{16 << 20}", guest.Check("blockdev --getsize64 /dev/vdb"));

        guest.Write("/new/file", "één\n");
        Assert.Equal(("één", null), (guest.ReadFile("/new/file"), guest.ReadFile("/missing")));
        var result = guest.Run("cat /new/file; echo problem >&2; (exit 3); echo unreached");
        Assert.Equal((3, "één\n", "problem\n"), (result.ExitCode, result.Output, result.Error));

        var hang = Assert.Throws<IOException>(() => guest.Run("sleep infinity", TimeSpan.FromMilliseconds(100)));
        Assert.Contains("gave no answer", hang.Message);
    }
}
