<?php
// Serves rpc/encoded SOAP, with no WSDL. Run from the command line, it starts PHP's web server on a free port, which
// it prints, and stops it when its input closes.

if (PHP_SAPI === 'cli') {
    $command = [PHP_BINARY, '-q', '-S', '127.0.0.1:0', __FILE__];
    $server = proc_open($command, [1 => ['file', '/dev/null', 'w'], 2 => ['pipe', 'w']], $pipes);
    while (($line = fgets($pipes[2])) !== false && !preg_match('/127\.0\.0\.1:(\d+)/', $line, $port));
    echo $port[1], "\n";
    stream_get_contents(STDIN);
    proc_terminate($server);
    proc_close($server);
    exit;
}

class Library
{
    private ?string $user = null;

    public function echo($value) { return $value; }
    public function describe($value) { return json_encode($value, JSON_PRESERVE_ZERO_FRACTION); }
    public function twice($value) { return [$value, $value]; }
    public function assoc($value) { return (array) $value; }
    public function Session($session) { $this->user = $session->user; }
    public function user() { return $this->user; }
    public function nothing() {}
    public function fail() { throw new SoapFault('Client', 'sold out', null, (object) ['code' => '007', 'left' => 0]); }
}

$server = new SoapServer(null, ['uri' => 'urn:library']);
$server->setClass(Library::class);
$server->handle();
