namespace Pagetide.Linux.Memory;

/// <summary>
/// Tells a GPU's memory from other nodes without CPUs, which on Xeon Max and Fugaku are ordinary memory. Only the GPU's
/// driver or the firmware can say.
/// </summary>
internal static class GpuMemory
{
    /// <summary>It may wait for the driver.</summary>
    public static bool Is(KernelRoot root, int node) =>
        IsNamedByDriver(root, node) || (IsDevicesOwn(root, node) && !IsFromDax(root, node));

    // Node:      4
    // Status:    online
    private static bool IsNamedByDriver(KernelRoot root, int node) =>
        AnyNamesNode(root.PathOf("proc/driver/nvidia/gpus"), node, static gpu =>
            Fields.After("Node:"u8, KernelFile.Read(gpu + "/numa_status")).NextNumber());

    // ACPI calls a node that belongs to a device a generic initiator.
    private static bool IsDevicesOwn(KernelRoot root, int node) =>
        CpuFiles.ReadList(root.Nodes + "/has_generic_initiator").Contains(node);

    // CXL and persistent memory come online through dax_kmem.
    private static bool IsFromDax(KernelRoot root, int node) =>
        AnyNamesNode(
            root.PathOf("sys/bus/dax/devices"), node, static dax => KernelFile.ReadNumber(dax + "/target_node"));

    private static bool AnyNamesNode(string devices, int node, Func<string, long?> readNode) =>
        DirectoryReader.NamesIn(devices).Exists(name => readNode($"{devices}/{name}") == node);
}
