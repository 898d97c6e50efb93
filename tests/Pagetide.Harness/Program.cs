using System.CommandLine;
using Pagetide.Harness.Guests;

var defaults = new GuestOptions();
var script = new Argument<FileInfo>("script") { Description = "A bash script" }.AcceptExistingOnly();
var kernel = new Option<string>("--kernel") { DefaultValueFactory = _ => defaults.Kernel.Series }
    .AcceptOnlyFromAmong([.. Kernel.All.Select(each => each.Series)]);
var memory = new Option<int>("--memory") { Description = "MiB", DefaultValueFactory = _ => defaults.MemoryMiB };
var nodes = new Option<int>("--nodes") { Description = "NUMA nodes", DefaultValueFactory = _ => defaults.NumaNodes };
var append = new Option<string>("--append") { Description = "Kernel arguments" };
var disks = new Option<int[]>("--disk") { Description = "MiB of a blank disk: /dev/vda, then /dev/vdb..." };
var systemd = new Option<bool>("--systemd") { Description = "Boot systemd" };
var arm64 = new Option<bool>("--arm64") { Description = "Emulate arm64, with the binary in dist/arm64" };

var command = new RootCommand("Runs a script as root in a fresh guest that has pagetide on its PATH.")
{
    script, kernel, memory, nodes, append, disks, systemd, arm64,
};
command.SetAction(given =>
{
    using var guest = Guest.Boot(new GuestOptions
    {
        Kernel = new(given.GetRequiredValue(kernel)),
        Arm64 = given.GetValue(arm64),
        MemoryMiB = given.GetValue(memory),
        NumaNodes = given.GetValue(nodes),
        KernelArguments = given.GetValue(append) ?? "",
        DisksMiB = given.GetValue(disks) ?? [],
        Systemd = given.GetValue(systemd),
    });
    guest.InstallPagetide();
    var result = guest.Run(File.ReadAllText(given.GetRequiredValue(script).FullName));
    Console.Out.Write(result.Output);
    Console.Error.Write(result.Error);
    return result.ExitCode;
});
return command.Parse(args).Invoke();
