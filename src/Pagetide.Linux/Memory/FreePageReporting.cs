namespace Pagetide.Linux.Memory;

/// <summary>Whether this is a guest that hands its free memory back to the host.</summary>
internal static class FreePageReporting
{
    /// <summary>VIRTIO_BALLOON_F_REPORTING.</summary>
    private const int FeatureBit = 5;

    // 01100101000000000000000000000000100...
    public static bool IsOn(KernelRoot root)
    {
        string driver = root.PathOf("sys/bus/virtio/drivers/virtio_balloon");
        return Directory.Exists(driver) && Directory.GetDirectories(driver, "virtio*")
            .Any(device => KernelFile.ReadText(device + "/features").ElementAtOrDefault(FeatureBit) == '1');
    }
}
