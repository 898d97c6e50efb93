using System.CommandLine;

namespace Pagetide.Cli.Daemon;

/// <summary>Serves the metrics file from a process without privileges, so that the daemon opens no port.</summary>
internal static class ServeMetricsCommand
{
    public static Command Create()
    {
        Argument<string> file = new("FILE") { Description = "The daemon's metrics-file." };
        Option<string> address = new("--address")
        {
            HelpName = "IP",
            Description = "Where to listen.",
            DefaultValueFactory = _ => "127.0.0.1",
        };
        Option<ushort> port = new("--port") { HelpName = "N", Description = "The port.", Required = true };
        Command command = new("serve-metrics", "Serve a metrics file over HTTP, as in a pod.") { file, address, port };
        command.SetAction(int (parsed) =>
        {
            string text = parsed.GetRequiredValue(address);
            byte[] bytes = MetricsServer.ParseAddress(text)
                ?? throw Failure.BadValue(text, "--address", "an IPv4 or IPv6 address, such as 127.0.0.1");

            // The first process of a container gets no signal that it has no handler for.
            using DaemonProcess process = new(onStop: () => Environment.Exit(0), onReload: () => { });
            string cause = MetricsServer.Serve(bytes, parsed.GetValue(port), parsed.GetRequiredValue(file));
            throw new Failure($"cannot listen on {text}, port {parsed.GetValue(port)}: {cause}. Choose another.");
        });
        return command;
    }
}
